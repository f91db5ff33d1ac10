"""What a traced program computes: its digest, its constants, and its calls back into Python."""

import hashlib
import re
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from moejax.core import checks


def digest(program: Any, colours: bool = False) -> str:
    """Hash a closed jaxpr. Its text leaves out array constants, so those are added."""
    text = re.sub(r" at 0x[0-9a-f]+", "", program.pretty_print(use_color=colours))
    hashed = hashlib.sha256(text.encode())
    for data in constant_bytes(program):
        hashed.update(data)
    return hashed.hexdigest()


def constant_bytes(program: Any) -> Iterator[bytes]:
    for constant in constants(program):
        if not checks.is_traced(constant):
            data = jax.random.key_data(constant) if checks.is_key(constant) else constant
            yield np.asarray(data).tobytes()


def constants(program: Any) -> Iterator[Any]:
    yield from getattr(program, "consts", ())
    jaxpr = getattr(program, "jaxpr", program)
    yield from (value.val for value in jaxpr.outvars if isinstance(value, Literal))
    for equation in jaxpr.eqns:
        yield from (value.val for value in equation.invars if isinstance(value, Literal))
        for inner in inner_programs(equation):
            yield from constants(inner)


def calls_back(program: Any) -> bool:
    """Whether Python code that the program does not show takes part in its values."""
    return any("callback" in each.primitive.name and each.outvars for each in equations(program))


def equations(program: Any) -> Iterator[Any]:
    """Those of a program, and of all the programs inside it."""
    for equation in program.eqns:
        yield equation
        for inner in inner_programs(equation):
            yield from equations(inner)


def inner_programs(equation: Any) -> list[Any]:
    groups = (
        each if isinstance(each, tuple | list) else [each] for each in equation.params.values()
    )
    return [inner for group in groups for inner in group if hasattr(inner, "eqns")]
