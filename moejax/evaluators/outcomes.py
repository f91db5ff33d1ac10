"""What a call gives. An executor's workers import this module, so it must not import JAX."""

import copy
import dataclasses
import time
import traceback
from collections.abc import Callable
from typing import Any


@dataclasses.dataclass(frozen=True)
class Failure:
    """What a call gives in place of a value."""

    cause: str
    trace: str = ""

    @staticmethod
    def of(error: BaseException) -> "Failure":
        trace = "".join(traceback.format_exception(error))
        return Failure(f"{type(error).__name__}: {error}", trace)


def timed_call(
    function: Callable[..., Any], arguments: tuple[Any, ...], label: str = ""
) -> tuple[Any, float]:
    """The function's value or a `Failure`, and the seconds that it took.

    A new `label` keeps Dask from answering with the result of an earlier call.
    """
    began = time.perf_counter()
    try:
        # A copy, since a function may fill and return the same array each time.
        outcome = copy.deepcopy(function(*arguments))
    except (Exception, SystemExit) as error:
        outcome = Failure.of(error)
    return outcome, time.perf_counter() - began
