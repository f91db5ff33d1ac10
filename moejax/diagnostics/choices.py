"""Finding a `Categorical` of numbers whose index is used as if it were the number."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from jax.extend.core import Literal

from moejax.core.fingerprint import inner_programs
from moejax.core.layout import Block, Layout

Sources = frozenset[Block]
"""The variables from whose index a value is computed. A look-up or a comparison passes none on."""

_NONE = Sources()
# The operands that are values. The others only say which value is taken.
_VALUES = {"gather": [0], "dynamic_slice": [0], "dynamic_update_slice": [0, 1], "scatter": [0, 2]}


def misread(program: Any, layout: Layout) -> Iterator[str]:
    """A message for each such variable. `program` takes a point last, and gives f and g first."""
    starts = {span.start: block for block, span in layout.spans() if _is_numeric(block)}
    if not starts:
        return
    point = program.jaxpr.invars[-1]
    known = {point: Sources(starts.values())} if len(layout.blocks) == 1 else {}
    for equation in program.eqns:
        if equation.primitive.name == "slice" and equation.invars[0] is point:
            block = starts.get(equation.params["start_indices"][0])
            known[equation.outvars[0]] = Sources([block] if block else [])
    found: set[Block] = set()
    found.update(*_follow(program, known, found)[:2])
    for block in filter(found.__contains__, layout.blocks):
        yield (
            f"The function computes with variable {block.name!r}, of which it gets the index, 0 to "
            f"{len(block.choices) - 1}, while results show the choice. To get the number itself, "
            f"declare it as moejax.Ordinal({list(block.choices)})."
        )


def _is_numeric(block: Block) -> bool:
    is_numbers = all(type(choice) in (int, float) for choice in block.choices)
    is_index = block.choices == tuple(range(len(block.choices)))
    return block.kind == "categorical" and is_numbers and not is_index


def _follow(program: Any, known: dict[Any, Sources], compared: set[Block]) -> list[Sources]:
    """The sources of the results. Note each index that is compared with what only a choice is."""

    def sources(atoms: Sequence[Any]) -> list[Sources]:
        return [_NONE if isinstance(atom, Literal) else known.get(atom, _NONE) for atom in atoms]

    for equation in program.eqns:
        name, inputs = equation.primitive.name, sources(equation.invars)
        if not any(inputs):
            continue
        if name in ("eq", "ne"):
            numbers = [atom.val for atom in equation.invars if isinstance(atom, Literal)]
            compared.update(
                block
                for block in _NONE.union(*inputs)
                for number in map(float, numbers)
                if number in block.choices and number not in range(len(block.choices))
            )
        for variable, found in zip(
            equation.outvars, _results(equation, inputs, compared), strict=True
        ):
            if getattr(variable.aval, "dtype", None) != np.bool_:
                known.setdefault(variable, found)
    return sources(getattr(program, "jaxpr", program).outvars)


def _results(equation: Any, inputs: list[Sources], compared: set[Block]) -> list[Sources]:
    name, count = equation.primitive.name, len(equation.outvars)
    if name.startswith("scatter") or name in _VALUES:
        inputs = [inputs[place] for place in _VALUES.get(name, _VALUES["scatter"])]
    elif name in ("cond", "select_n"):
        inputs = inputs[1:]
    inner = [getattr(each, "jaxpr", each) for each in inner_programs(equation)]
    if name.endswith("callback"):  # what Python makes of the index cannot be seen
        return [_NONE] * count
    if not inner or name.startswith("scatter"):
        return [_NONE.union(*inputs)] * count
    results = [
        _follow(each, dict(zip(each.invars, inputs, strict=True)), compared)
        for each in inner
        if (len(each.invars), len(each.outvars)) == (len(inputs), count)
    ]
    return [_NONE.union(*(each[place] for each in results)) for place in range(count)]
