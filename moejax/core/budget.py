"""What an algorithm asks of a run: evaluations, and access to the problem."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Costs:
    first: int  # evaluations of the first population
    step: int  # evaluations of one step
    steps_per_generation: int = 1
    round_unit: int = 0  # if not 0, early steps are made in rounds of a multiple of so many points


@dataclasses.dataclass(frozen=True)
class Needs:
    """What an algorithm uses of a problem beside its shape, bounds and signs."""

    functions: bool = False  # and its data; without them, all problems of a shape share a program
    gradients: bool = False
    jacobians: bool = False  # from the run, of the children that `auto`'s walkers mark
