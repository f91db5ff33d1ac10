"""What every algorithm shares: `start`, `ask`, `tell`, `init` and `step`, over three hooks."""

import abc
import contextlib
from collections.abc import Iterator
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.algorithms import equalities, first_population, reevaluation
from moejax.core import checks, compiling, devices, limits, machine, precision
from moejax.core.budget import Costs, Needs
from moejax.core.evaluation import Evaluation, noise_key
from moejax.core.population import Population
from moejax.core.problem import Problem, as_members, empty_slots
from moejax.core.pytree import Component, static
from moejax.core.state import Memory, State
from moejax.core.values import as_evaluation
from moejax.kernels import random
from moejax.kernels.compiler import keep_kernels_apart, materialize
from moejax.kernels.directions import default_size
from moejax.operators import discrete

SPARED = "moejax: spared"
"""An entry that `breed` may return: a mask of the children that get no discrete mutation."""
JACOBIAN = "moejax: jacobian"
"""An entry that `survive` gets in a run, if the algorithm `needs` it."""
_COPIES = 4  # of a population that any step holds: parents, children, and the two joined


class Algorithm(Component, abc.ABC):
    """An immutable configuration with pure transitions: jit, scan and vmap them as you like.

    A subclass writes `begin`, `breed` and `survive`. They see minimised objectives, real
    variables in a box, and failed evaluations as empty slots. The memory that they return keeps
    its names, shapes and dtypes from `begin` on.
    """

    name: str = static()
    pop_size: int | None = static()

    smallest_population: ClassVar[int] = 2
    needs: ClassVar[Needs]
    """What it uses of a problem. A subclass that does not say so itself gets the functions."""
    redraws: ClassVar[bool] = False
    """Whether it evaluates a noisy problem's designs again, so that single draws are no result."""
    revision: ClassVar[int] = 1
    """Raise it when the same settings come to mean another method. A study never mixes two."""

    lasting: ClassVar[tuple[str, ...]] = ()
    """The entries of memory that `reevaluate` keeps: populations, and what holds no values."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "needs" not in vars(cls):
            cls.needs = Needs(functions=True)

    def __post_init__(self) -> None:
        if self.pop_size is not None:
            self._set(pop_size=limits.check("pop_size", self.pop_size, self.smallest_population))

    @abc.abstractmethod
    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        """Take in the evaluated first population."""

    @abc.abstractmethod
    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        """Return the next points, inside the box, and the entries of memory that change."""

    @abc.abstractmethod
    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        """Return the next population, and the entries of memory that change.

        `state.generation` already counts this step.
        """

    def empty_memory(self, problem: Problem) -> Memory | None:
        """Optional initial memory.

        If given, `survive` also handles the first population, so `begin` is not compiled.
        """
        return None

    def _choose(
        self, problem: Problem, evaluations: int | None, workers: int
    ) -> tuple[dict[str, Any], str | None]:
        """The fields that were left open, as they suit this run, and a sentence on the choice."""
        return {}, None

    def _gradients_used(self, problem: Problem, state: State) -> Any:
        """How many a run has taken, or None if it takes none."""
        return None

    def _note_asked(self, state: State, x: jax.Array) -> Memory:
        """The entries of memory that change once the children have been rounded and repaired."""
        return {}

    def size(self, problem: Problem) -> int:
        """`pop_size`, or else the size that suits this number of objectives."""
        return default_size(problem.n_obj) if self.pop_size is None else self.pop_size

    def costs(self, problem: Problem) -> Costs:
        return Costs(first=self.size(problem), step=self.size(problem))

    def sample(self, problem: Problem, key: jax.Array) -> jax.Array:
        """The first points (costs.first, n_var)."""
        return discrete.sample(key, problem.space, self.costs(problem).first)

    @property
    def needs_horizon(self) -> bool:
        """Whether a schedule depends on the length of the run."""
        return False

    def scratch_floats(self, problem: Problem) -> int:
        """About how many floats a step holds in arrays that grow faster than the population."""
        return 4 * (2 * self.size(problem)) ** 2

    def check(self, problem: Problem) -> None:
        """Refuse a problem that this configuration cannot solve."""
        available, size = machine.device_memory(), jnp.result_type(float).itemsize
        width = problem.n_var + problem.n_obj + problem.n_constraints + 2
        if (needed := _COPIES * self.size(problem) * width * size) > available:
            raise ValueError(
                f"pop_size={self.size(problem):,} with {problem.n_var:,} variables needs "
                f"{needed / 1e9:,.1f} GB or more, and a device has {available / 1e9:.1f} GB. "
                "Lower pop_size."
            )
        needed = self.scratch_floats(problem) * size
        if needed > available:
            raise ValueError(
                f"{self.name} compares all pairs of members: pop_size={self.size(problem)} needs "
                f"about {needed / 1e9:,.1f} GB, and a device has {available / 1e9:.1f} GB. "
                "Lower pop_size, or use nsga2, whose memory is linear."
            )

    @checks.suggest_keywords
    def start(
        self,
        problem: Problem,
        key: jax.Array,
        generations: int | jax.Array | None = None,
        *,
        initial: Any = None,
    ) -> State:
        """Return a state whose first `ask` gives the first population. Nothing is evaluated.

        For a problem that JAX does not trace, states and points are NumPy arrays in float64,
        whatever JAX's setting. Under your own jit or vmap they follow that setting.

        Args:
            generations: The horizon of schedules. It does not stop the run.
            initial: Points to start from: a state, x (count, n_var), or (x, f) or (x, f, g) if they
                are evaluated. Random points fill up too few; the best of too many are kept.
        """
        if not isinstance(problem, Problem):
            raise TypeError(f"Expected a Problem, not {problem!r}. See moejax.problems.get.")
        self.check(problem)
        if generations is None and self.needs_horizon:
            raise ValueError(
                f"{self.name} follows a schedule, so it needs the length of the run. "
                "Pass generations= to init or start."
            )
        if generations is not None and not checks.is_traced(generations):
            generations = checks.whole("generations", generations)
        with precision.widened(not problem.traceable) as changed:
            problem.space.warn_of_order(initial)
            memory = first_population.remember(problem, initial)
            return _handed_back(_start(self, problem, _as_key(key), generations, memory), changed)

    @checks.suggest_keywords
    def init(
        self,
        problem: Problem,
        key: jax.Array,
        generations: int | jax.Array | None = None,
        *,
        initial: Any = None,
    ) -> State:
        """Return the state after the first population. The arguments are those of `start`."""
        return self.step(problem, self.start(problem, key, generations, initial=initial))

    def step(self, problem: Problem, state: State) -> State:
        """Ask, evaluate and tell."""
        # Checked before jit, which would round a float64 state without a word.
        with _continuing(problem, state) as changed:
            step = _compiled_step if problem.traceable else _step
            return _handed_back(step(self, problem, state), changed)

    def ask(self, problem: Problem, state: State) -> tuple[jax.Array, State]:
        """Return the points (count, n_var) to evaluate next, and the state to pass to `tell`."""
        with _continuing(problem, state) as changed:
            return _handed_back(_ask(self, problem, state), changed)

    def tell(
        self,
        problem: Problem,
        state: State,
        x: Any,
        f: Any,
        g: Any = None,
        h: Any = None,
        *,
        aux: Any = None,
    ) -> State:
        """Take evaluated points, in the user's signs: those that were asked, fewer, or any others.

        Row i counts as the i-th child that was asked for, so give those first and in their order.
        Further rows, such as migrants, compete after them. Each call counts as one step.

        Give a failed evaluation as NaN. `g` may be left out if there are no constraints. The
        residuals of equalities go into `h`, unless `g` is that of `problem.evaluate` and has them.
        `aux` takes side outputs. Dicts and DataFrames are read by their labels.
        """
        with _continuing(problem, state) as changed:
            told = as_evaluation(problem, x, f, g, h, aux)
            is_known = not checks.holds_tracer((told.x, problem.space.bounds))
            if is_known and len(told.x) != self.asked_count(problem, state):
                problem.space.check_points(told.x, "Told point")
            return _handed_back(_tell(self, problem, state, told), changed)

    def reevaluate(self, problem: Problem, state: State) -> State:
        """Evaluate the members again, between two steps, after the problem's data has changed.

        Archives, ranks and ideal points are rebuilt from the new values. Step sizes and schedules
        go on. It counts its evaluations, and no generation.
        """
        with _continuing(problem, state) as changed:
            return _handed_back(reevaluation.reevaluated(self, problem, state), changed)

    def asked_count(self, problem: Problem, state: State) -> int:
        """How many points `ask` gives in this state."""
        costs = self.costs(problem)
        return costs.step if state.started else first_population.count(state.memory, costs.first)


def tell_evaluation(
    algorithm: Algorithm, problem: Problem, state: State, told: Evaluation
) -> State:
    """`tell` for a record. A subclass's own `tell` need not know of side outputs."""
    aux = {} if told.aux is None else {"aux": told.aux}
    return algorithm.tell(problem, state, told.x, told.f, told.g, **aux)


def _as_key(key: Any) -> jax.Array:
    if getattr(key, "dtype", None) == jnp.uint32 and key.shape == (2,):
        return jax.random.wrap_key_data(key)
    if not checks.is_key(key) or key.shape:
        raise TypeError(
            f"key must be one random key, such as jax.random.key(0), not {key!r}. "
            "For many keys use jax.vmap, or moejax.minimize with many seeds."
        )
    return key


def _handed_back(tree: Any, widened: bool) -> Any:
    """Outside of the precision that made them, JAX would round these arrays at their first use."""
    if not widened:
        return tree
    return jax.tree.map(lambda leaf: leaf if checks.is_key(leaf) else np.asarray(leaf), tree)


@contextlib.contextmanager
def _continuing(problem: Problem, state: State) -> Iterator[bool]:
    """Check a state and take on its precision. Say whether that is wider than JAX's setting."""
    if not isinstance(problem, Problem) or not isinstance(state, State):
        raise TypeError(
            f"Expected a Problem and then a State, not {type(problem).__name__} and "
            f"{type(state).__name__}. A state comes from init or start."
        )
    members = state.population
    if members.valid.ndim != 1:
        raise ValueError("This state holds many runs. Step it under jax.vmap.")
    found = (members.x.shape[1], members.f.shape[1], members.g.shape[1])
    if found != (problem.n_var, problem.n_obj, problem.n_constraints):
        raise ValueError(
            f"This state has (variables, objectives, constraints) = {found}, "
            f"so it does not belong to {problem!r}."
        )
    is_wide = not problem.traceable and members.x.dtype == np.float64
    if members.x.dtype != jnp.result_type(float) and not is_wide:
        raise ValueError(
            f"This state is in {members.x.dtype}, and JAX is set to {jnp.result_type(float)}. "
            f"Continue it inside `with jax.enable_x64({members.x.dtype == jnp.float64}):`."
        )
    with precision.widened(is_wide) as changed:
        yield changed


@compiling.jit
def _start(
    algorithm: Algorithm, problem: Problem, key: jax.Array, generations: Any, memory: Memory
) -> State:
    size, zero = algorithm.size(problem), jnp.zeros((), int)
    steps = algorithm.costs(problem).steps_per_generation
    horizon = None if generations is None else jnp.asarray(generations, int) * steps
    return State(empty_slots(problem, size), memory, key, zero, zero, zero, horizon, started=False)


@compiling.jit
def _ask(algorithm: Algorithm, problem: Problem, state: State) -> tuple[jax.Array, State]:
    if not state.started:
        key, sample_key = random.split(state.key)
        x = first_population.ask(problem, state.memory, algorithm.sample(problem, sample_key))
        return x, state.replace(key=key)
    key, breed_key, settle_key = random.split(state.key, 3)
    epsilon = equalities.epsilon(problem, state, algorithm.costs(problem).steps_per_generation)
    x, memory = algorithm.breed(
        problem, equalities.with_relaxed_violation(state, epsilon), breed_key
    )
    x = first_population.into_box(problem, x)  # a user's own algorithm may stray
    bred, memory = x, dict(memory)
    x = discrete.settle(
        settle_key, problem, x, state.population, algorithm, memory.pop(SPARED, None)
    )
    x = equalities.projected(problem, x)
    if "redrawn" in memory:  # designs of a noisy problem that are evaluated again as they are
        x = jnp.where(memory["redrawn"][:, None], bred, x)
    memory = memory if epsilon is None else equalities.with_true_violation(memory)
    state = state.replace(key=key, memory=state.memory | memory)
    return x, state.replace(memory=state.memory | algorithm._note_asked(state, x))


@compiling.jit
def _tell(algorithm: Algorithm, problem: Problem, state: State, told: Evaluation) -> State:
    state, told = devices.replicated((state, told))
    key, survive_key = random.split(state.key)
    count, asked = len(told.x), algorithm.asked_count(problem, state)
    # Computed anew inside each comparison, the values could round differently from the stored ones.
    told = told.replace(f=materialize(told.f), g=materialize(told.g))
    new = as_members(problem, told, state.population if state.started else None)
    state = state.replace(
        key=key,
        generation=state.generation + int(state.started),
        evaluations=keep_kernels_apart(state.evaluations + count),
        failures=state.failures + (~new.valid).sum(),
    )
    if not state.started:
        first = first_population.gather(problem, state.memory, new, algorithm.costs(problem).first)
        population, memory = algorithm.begin(problem, state, first, survive_key)
        return state.replace(population=population, memory=memory, started=True)
    if count == asked:
        return _survive(algorithm, problem, state, new, survive_key)
    # `survive` takes as many children as were asked for, so they go in rounds, filled up with gaps.
    new = new.join(empty_slots(problem, -count % asked, state.population))
    rounds = jax.tree.map(lambda leaf: leaf.reshape(new.size // asked, asked, *leaf.shape[1:]), new)
    keys = jax.random.split(survive_key, new.size // asked)
    return lax.scan(
        lambda s, r: (_survive(algorithm, problem, s, *r), None), state, (rounds, keys)
    )[0]


def _survive(
    algorithm: Algorithm, problem: Problem, state: State, children: Population, key: jax.Array
) -> State:
    if problem.space.layout.has_discrete and "redrawn" not in state.memory:
        children = children.keep(~discrete.duplicates(children.x, state.population, children.valid))
    epsilon = equalities.epsilon(problem, state, algorithm.costs(problem).steps_per_generation)
    relaxed, children = equalities.with_relaxed_violation((state, children), epsilon)
    population, memory = algorithm.survive(problem, relaxed, children, key)
    if epsilon is not None:
        population, memory = equalities.with_true_violation((population, memory))
    return state.replace(population=population, memory=state.memory | memory)


def _step(algorithm: Algorithm, problem: Problem, state: State) -> State:
    x, state = algorithm.ask(problem, state)
    key = noise_key(state.key, state.memory.get("key_numbers")) if problem.noisy else None
    told = problem._evaluation(x, key)
    # A black box's side outputs are no arrays, so only `minimize` can keep them.
    told = told if problem.traceable else told.replace(aux=None)
    return tell_evaluation(algorithm, problem, state, told)


_compiled_step = compiling.jit(_step)
