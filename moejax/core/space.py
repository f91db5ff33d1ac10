"""The search space: a box over the columns of `x`, and what those columns mean."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks, labels, limits, precision, weights
from moejax.core.layout import DISCRETE, Block, Layout
from moejax.core.pytree import Pytree, static
from moejax.core.variables import (
    Binary,
    Categorical,
    Integer,
    Ordinal,
    Permutation,
    Real,
    Simplex,
    choices_of,
    shape_of,
    values_of,
)
from moejax.core.weights import Constant, Weights

# In scales. An unbounded variable has bounds this far off, so that no formula meets an infinity.
_FAR = 2.0**30
_WINDOW = 5.0
_SUM_SLACK = 1e-3  # for shares that were written with few digits


class Space(Pytree):
    """The box that algorithms search. Its arrays (n_var,) follow JAX's precision when read.

    The bounds of `Parameters` are too far off to measure by, so size a step by `scale`.
    """

    bounds: Any  # (2, n_var); float64 on the host, so that no digit is lost before a run
    layout: Layout = static()
    narrow: Any = None  # the widest box in float32 that lies inside `bounds`
    start: Any = None  # (2, n_var): the centre and the scale of unbounded columns, if there are any

    def __post_init__(self) -> None:
        if isinstance(self.bounds, np.ndarray) and self.bounds.dtype == np.float64:
            self._set(narrow=precision.inward(self.bounds))
        elif self.narrow is None:
            self._set(narrow=self.bounds)

    @property
    def lower(self) -> jax.Array:
        return jnp.asarray((self.bounds if precision.is_wide() else self.narrow)[..., 0, :], float)

    @property
    def upper(self) -> jax.Array:
        return jnp.asarray((self.bounds if precision.is_wide() else self.narrow)[..., 1, :], float)

    @property
    def n_var(self) -> int:
        return self.layout.n_var

    @property
    def unbounded(self) -> np.ndarray:
        """A mask of the columns that hold `Parameters`."""
        return self.layout.columns_of("unbounded")

    @property
    def centre(self) -> jax.Array:
        """The middle of each range, equal shares in a simplex, and the model of `Parameters`."""
        middle = self.lower / 2 + self.upper / 2
        for span in self.layout.spans_of("simplex"):
            middle = middle.at[span].set(1 / (span.stop - span.start))
        return middle if self.start is None else jnp.where(self.unbounded, self.start[0], middle)

    @property
    def scale(self) -> jax.Array:
        """The unit of steps: each range, or the scale of `Parameters`."""
        width = self.upper - self.lower
        return width if self.start is None else jnp.where(self.unbounded, self.start[1], width)

    @property
    def reach(self) -> jax.Array:
        """How far a method that needs bounds looks: five scales if unbounded, and else inf."""
        return jnp.where(self.unbounded, _WINDOW * self.scale, jnp.inf)

    @property
    def window(self) -> tuple[jax.Array, jax.Array]:
        """`lower` and `upper`, but within `reach` of the centre."""
        if self.start is None:
            return self.lower, self.upper
        centre, reach = self.centre, self.reach
        return jnp.maximum(self.lower, centre - reach), jnp.minimum(self.upper, centre + reach)

    @property
    def _order_note(self) -> str:
        """A sentence on the order of the columns, if that is not the written one."""
        layout = self.layout
        # A model's weights are in JAX's order wherever they are flattened.
        if layout.key_order is None or layout.has("unbounded"):
            return ""
        if layout.as_written == [block.name for block in layout.blocks]:
            return ""
        shown = ", ".join(layout.column_names[:8]) + ", ..." * (self.n_var > 8)
        return f" An array's columns are in the order {shown}, which is not the one you wrote."

    def warn_of_order(self, points: Any) -> None:
        """Warn of points x, or (x, f), that have no labels and could be in the written order."""
        if not self._order_note or checks.holds_tracer((points, self.bounds)):
            return
        has_values = isinstance(points, tuple) and points and np.ndim(points[0]) == 2
        x = points[0] if has_values else points
        if self.layout.is_labelled(points) or self.layout.is_labelled(x):
            return
        x = np.asarray(x if isinstance(x, np.ndarray | jax.Array | list | tuple) else ())
        if x.dtype.kind not in "iuf" or x.shape[-1:] != (self.n_var,):
            return
        columns = {block.name: np.arange(self.n_var)[span] for block, span in self.layout.spans()}
        written = np.concatenate([columns[name] for name in self.layout.as_written])
        lower, upper = np.asarray(self.bounds)[:, written]
        if ((x >= lower) & (x <= upper)).all():
            checks.warn(
                f"These points have no labels.{self._order_note} Pass a dict, a DataFrame or a "
                "result, or declare the variables with variables=, whose order is kept."
            )

    def check_points(self, x: np.ndarray, what: str) -> None:
        """Refuse points (count, n_var) that are outside the box, or no value of a variable."""
        lower, upper = np.asarray(self.bounds, float)
        # A point on a bound passes whichever precision wrote it. A logarithm has also been through
        # a power and back, if its value was shown or stored.
        rounding = 4e-7 * (abs(lower) + abs(upper) + self.layout.columns_of("log"))
        slack = np.minimum(rounding, 1e-4 * (upper - lower))
        with np.errstate(over="ignore"):
            rounded = (x == np.float32(lower)) | (x == np.float32(upper))
        outside = ~(rounded | ((x >= lower - slack) & (x <= upper + slack)))
        fractional = self.layout.columns_of(*DISCRETE) & (x != np.round(x))
        for row, column in np.argwhere(outside | fractional)[:1]:
            shown = np.array([x[row, column], lower[column], upper[column]], float)
            value, low, high = 10**shown if self.layout.columns_of("log")[column] else shown
            cause = f"outside [{low:g}, {high:g}]" if outside[row, column] else "not a whole number"
            raise ValueError(
                f"{what} {row + 1} has variable {self.layout.column_names[column]} = {value:g}, "
                f"which is {cause}. Correct that point or leave it out.{self._order_note}"
            )
        for block, span in self.layout.spans():
            if block.kind == "permutation":
                wrong = np.flatnonzero((np.sort(x[:, span]) != np.arange(block.size)).any(axis=1))
                if wrong.size:
                    raise ValueError(
                        f"{what} {wrong[0] + 1}: variable {block.name!r} must hold each of "
                        f"0 to {block.size - 1} once."
                    )
            if block.kind == "simplex":
                sums = x[:, span].sum(axis=1)
                for row in np.flatnonzero(abs(sums - 1) > _SUM_SLACK)[:1]:
                    raise ValueError(
                        f"{what} {row + 1}: the shares of variable {block.name!r} sum to "
                        f"{sums[row]:g}, not to 1. Divide them by their sum."
                    )


def build_space(lower: Any, upper: Any, variables: Any, names: Sequence[str] | None) -> Space:
    """Make the space from bounds (vectors, or like trees of arrays) or from declared variables."""
    if variables is None:
        known = [] if names is None else [tuple(names)]
        written = labels.key_order(lower)
        variables = _variables_from_bounds(*(labels.aligned(b, known) for b in (lower, upper)))
    elif lower is not None or upper is not None:
        raise ValueError("Give either variables= or lower= and upper=, not both.")
    else:
        variables = weights.expanded(variables)
        written = labels.key_order(variables)
    paths, structure = jax.tree.flatten_with_path(variables)
    if all(isinstance(leaf, Constant) for _, leaf in paths):
        raise ValueError("A problem needs at least one variable.")
    leaf_names = tuple(_name_of(path) for path, _ in paths)
    declared = {name: variable for name, (_, variable) in zip(leaf_names, paths, strict=True)}
    if isinstance(variables, Mapping) and set(variables) == set(declared):
        declared = dict(variables)
    constants = tuple(item for item in declared.items() if isinstance(item[1], Constant))
    declared = {name: v for name, v in declared.items() if not isinstance(v, Constant)}
    blocks, parts = zip(*(_block(*item) for item in declared.items()), strict=True)
    limits.check("n_var", sum(block.size for block in blocks))
    layout = Layout(blocks, structure, leaf_names, key_order=written, constants=constants)
    if names is not None:
        layout = dataclasses.replace(layout, names=_column_names(tuple(names), layout))
    columns = layout.column_names
    if len(columns) != layout.n_var or len(set(columns)) != len(columns):
        raise ValueError(f"Expected {layout.n_var} different variable names, not {columns}.")
    numpy: Any = jnp if checks.holds_tracer(parts) else np
    bounds, start = numpy.concatenate(parts, axis=1), None
    if layout.has("unbounded"):
        start, far = bounds, bounds[:1] + numpy.array([[-_FAR], [_FAR]]) * bounds[1:]
        bounds = numpy.where(layout.columns_of("unbounded")[None], far, bounds)
    if numpy is np:
        _check_bounds(bounds, layout)
    return Space(_logarithms(bounds, layout, numpy), layout, start=start)


def _column_names(names: tuple[str, ...], layout: Layout) -> tuple[str, ...]:
    """Names in the order in which the variables were written, put into that of the columns."""
    if len(names) != layout.n_var or len(layout.blocks) == 1:
        return names
    if set(names) == set(layout.column_names):
        return tuple(layout.column_names)
    sizes, given = {block.name: block.size for block in layout.blocks}, iter(names)
    shares = {leaf: [next(given) for _ in range(sizes[leaf])] for leaf in layout.as_written}
    return tuple(name for block in layout.blocks for name in shares[block.name])


def _name_of(path: Any) -> str:
    name = jax.tree_util.keystr(path, simple=True, separator=".")
    return name if name and not name[0].isdigit() else f"x{name and '.'}{name}"


def _variables_from_bounds(lower: Any, upper: Any) -> Any:
    for name, bound in (("lower", lower), ("upper", upper)):
        if bound is None:
            raise ValueError(
                f"The {name} bound is missing. Give lower= and upper= with a finite number for "
                "each variable, or declare variables=."
            )
    if _is_vector(lower) and _is_vector(upper):
        if not isinstance(lower, Sequence) and np.ndim(lower) == 0 and jnp.ndim(_array(upper)) == 0:
            raise ValueError(
                "lower and upper are both single numbers, so the number of variables is unknown. "
                "Give one bound for each variable, such as lower=[0, 0], upper=[1, 1]."
            )
        return Real(lower, upper)
    try:
        return jax.tree.map(_between, lower, upper, is_leaf=_is_vector)
    except ValueError as error:
        raise ValueError(f"lower and upper must be trees of one structure: {error}") from None


def _between(lower: Any, upper: Any) -> Any:
    """A model's tree also has gaps, and functions among its leaves."""
    if not jax.tree.leaves((lower, upper)):
        return lower
    return Constant(lower) if callable(lower) and callable(upper) else Real(lower, upper)


def _is_vector(bound: Any) -> bool:
    if type(bound) in (list, tuple):
        return all(b is None or (jax.tree_util.all_leaves([b]) and not np.ndim(b)) for b in bound)
    return bound is None or isinstance(bound, range) or jax.tree_util.all_leaves([bound])


def _array(bound: Any) -> Any:
    if checks.holds_tracer(bound):
        return jnp.asarray(bound, float)
    return np.asarray(bound, float)


def _block(name: str, variable: Any) -> tuple[Block, Any]:
    """A variable's block, and its bounds (2, size). Weights have their start and scale there."""
    match variable:
        case Real() | Integer():
            bounds = _broadcast(name, variable)
            if isinstance(variable, Integer):
                return Block(name, "integer", bounds.shape[1:]), bounds.reshape(2, -1)
            block = Block(name, "log" if variable.log else "real", bounds.shape[1:])
            bounds = bounds.reshape(2, -1)
            if variable.log and not checks.is_traced(bounds):
                block = dataclasses.replace(block, limits=tuple(map(tuple, bounds.tolist())))
            return block, bounds
        case Binary():
            block, count = Block(name, "binary", shape_of(name, variable.shape)), 2
        case Categorical():
            choices = choices_of(name, variable)
            block = Block(name, "categorical", shape_of(name, variable.shape), choices)
            count = len(choices)
        case Ordinal():
            values = values_of(name, variable)
            block = Block(name, "integer", shape_of(name, variable.shape), values)
            count = len(values)
        case Simplex():
            size = checks.whole(f"The size of simplex {name!r}", variable.size, 2)
            block, count = Block(name, "simplex", shape_of(name, size)), 2
        case Weights():
            start = _array(variable.start)
            if not checks.is_traced(start) and not np.isfinite(start).all():
                raise ValueError(f"The model's {name!r} holds a NaN or an infinity. Replace it.")
            both = _broadcast(name, Real(start, variable.scale))
            return Block(name, "unbounded", start.shape), both.reshape(2, -1)
        case Permutation():
            count = checks.whole(f"The size of permutation {name!r}", variable.size, 2)
            limits.check("n_var", count)
            block = Block(name, "permutation", (count,))
        case _:
            raise TypeError(
                f"Variable {name!r} must be a Real, Integer, Binary, Categorical or Permutation, "
                f"or an Ordinal, Simplex or Parameters, not {variable!r}. For example: "
                "moejax.Real(0, 1)."
            )
    return block, np.repeat([[0.0], [count - 1.0]], block.size, axis=1)


def _broadcast(name: str, variable: Real | Integer) -> Any:
    try:
        known: list[labels.Labels] = []
        lower, upper = (_array(labels.aligned(b, known)) for b in (variable.lower, variable.upper))
    except (TypeError, ValueError) as error:
        raise ValueError(f"The bounds of variable {name!r} must be numbers: {error}") from None
    shapes = {
        shape for shape in (lower.shape, upper.shape, shape_of(name, variable.shape)) if shape
    }
    if len(shapes) > 1:
        raise ValueError(
            f"The lower and upper bounds of variable {name!r} have shapes {lower.shape} and "
            f"{upper.shape}. Give each of them one number, or one for every entry."
        )
    shape = shapes.pop() if shapes else ()
    if 0 in shape:
        raise ValueError(f"The bounds of variable {name!r} are empty. Give at least one.")
    numpy: Any = jnp if checks.is_traced(lower) or checks.is_traced(upper) else np
    return numpy.stack([numpy.broadcast_to(lower, shape), numpy.broadcast_to(upper, shape)])


def _check_bounds(bounds: np.ndarray, layout: Layout) -> None:
    lower, upper = bounds
    integer, logarithmic = layout.columns_of("integer"), layout.columns_of("log")
    largest, floats = np.abs(bounds).max(axis=0), jnp.finfo(jnp.result_type(float))
    exact = 2 ** (floats.nmant + 1)
    faults = {
        "Give a finite number for each": ~np.isfinite(bounds).all(axis=0),
        "The lower bound is above the upper one: swap them": lower > upper,
        "That range overflows the float type: narrow it, or use Real(..., log=True)": (
            ~logarithmic & (largest > float(floats.max) / 4)
        ),
        "A logarithmic variable needs positive bounds": logarithmic & (lower <= 0),
        "An integer needs whole bounds": integer & (bounds != np.round(bounds)).any(axis=0),
        f"Integers are exact only up to {exact} in {floats.dtype}: shift or split this one": (
            integer & (largest > exact)
        ),
    }
    for remedy, wrong in faults.items():
        for column in np.flatnonzero(wrong)[:1]:
            raise ValueError(
                f"Variable {layout.column_names[column]} (index {column}) has lower bound "
                f"{lower[column]:g} and upper bound {upper[column]:g}. {remedy}."
            )


def _logarithms(bounds: Any, layout: Layout, numpy: Any) -> Any:
    logarithmic = layout.columns_of("log")[None]
    if not logarithmic.any():
        return bounds
    return numpy.where(logarithmic, numpy.log10(numpy.where(logarithmic, bounds, 1.0)), bounds)
