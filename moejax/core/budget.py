"""What an algorithm asks of a run: evaluations, and access to the problem."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Costs:
    first: int  # evaluations of the first population
    step: int  # evaluations of one step
    steps_per_generation: int = 1


@dataclasses.dataclass(frozen=True)
class Needs:
    """What an algorithm uses of a problem beside its shape, bounds and signs."""

    functions: bool = False  # and its data; without them, all problems of a shape share a program
    gradients: bool = False
