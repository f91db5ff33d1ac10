"""Reading a user's functions, for what JAX would compute otherwise than it is written.

The core cannot import this package, so `moejax.Problem` is taken from here, with its reviewer.
"""

from moejax.core.problem import Problem
from moejax.diagnostics.audit import Auditor

__all__ = ["Problem"]

Problem._reviewer = Auditor()
