"""The indicators by name, with one call shape, for studies and the command."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from moejax.core import checks
from moejax.indicators.distance import averaged_hausdorff, gd, igd, igd_plus
from moejax.indicators.diversity import max_spread, spacing, uniformity
from moejax.indicators.preference import epsilon, r2
from moejax.indicators.sets import Maximize
from moejax.indicators.spread import delta
from moejax.indicators.volume import normalized_hypervolume


@dataclasses.dataclass(frozen=True)
class Indicator:
    name: str
    summary: str
    function: Callable[..., Any] = dataclasses.field(repr=False)
    higher_is_better: bool = False
    needs_reference: bool = True

    def score(self, f: Any, reference: Any = None, maximize: Maximize = False) -> float:
        """Score one set (points, n_obj). `reference` is ignored if the indicator needs none."""
        return float(self.score_sets(f, reference, maximize))

    def score_sets(
        self, f: Any, reference: Any = None, maximize: Maximize = False, mask: Any = None
    ) -> Any:
        """Score sets (..., points, n_obj), of which the rows `mask` (..., points) count."""
        if not self.needs_reference:
            return self.function(f, mask=mask, maximize=maximize)
        if reference is None:
            raise ValueError(f"{self.name} needs a reference set, such as the true front.")
        return self.function(f, reference, mask=mask, maximize=maximize)


# What hv means in studies and commands. Its scale is the same for every set that it compares.
_HV = functools.partial(normalized_hypervolume, origin="ideal")
_INDICATORS = {
    indicator.name: indicator
    for indicator in [
        Indicator("igd", "Mean distance from the reference set to the set", igd),
        Indicator("igd_plus", "IGD, counting only the objectives where a point is worse", igd_plus),
        Indicator("gd", "Mean distance from the set to the reference set", gd),
        Indicator(
            "hausdorff", "Averaged Hausdorff distance: the larger of GD and IGD", averaged_hausdorff
        ),
        Indicator("epsilon", "Least shift with which the set covers the reference set", epsilon),
        Indicator("r2", "Best Tchebycheff distance from the ideal point, over all weights", r2),
        Indicator("delta", "Evenness and extent along a front of two objectives", delta),
        Indicator("hv", "Hypervolume, on the reference set's scale", _HV, higher_is_better=True),
        Indicator("hv_ideal", "The same as hv", _HV, higher_is_better=True),
        Indicator(
            "hv_fixed",
            "hv on a scale that starts at 0, or at the reference set's minimum if that is less",
            functools.partial(normalized_hypervolume, origin="reference"),
            higher_is_better=True,
        ),
        Indicator(
            "hv_platemo",
            "hv as in PlatEMO, where a set with negative values has a scale of its own",
            normalized_hypervolume,
            higher_is_better=True,
        ),
        Indicator(
            "spacing",
            "Standard deviation of the distances to nearest neighbours",
            spacing,
            needs_reference=False,
        ),
        Indicator(
            "max_spread",
            "Diagonal of the set's bounding box",
            max_spread,
            higher_is_better=True,
            needs_reference=False,
        ),
        Indicator(
            "uniformity",
            "Evenness of the edges of the set's minimum spanning tree",
            uniformity,
            higher_is_better=True,
            needs_reference=False,
        ),
    ]
}
_ALIASES = {"igd+": "igd_plus", "hypervolume": "hv", "normalized_hypervolume": "hv", "gamma": "gd"}
_ALIASES |= dict.fromkeys(["additive_epsilon", "epsilon_additive", "eps", "eps+"], "epsilon")
_ALIASES |= dict.fromkeys(["averaged_hausdorff", "avg_hausdorff", "delta_p"], "hausdorff")


def names() -> list[str]:
    """The names that `get` takes."""
    return list(_INDICATORS)


def get(name: str) -> Indicator:
    """Return the indicator of this name, in any letter case and with hyphens for underscores."""
    key = str(name).strip().lower().replace("-", "_")
    key = _ALIASES.get(key, key)
    if key not in _INDICATORS:
        raise ValueError(f"Unknown indicator {name!r}. {checks.suggestion(key, _INDICATORS)}")
    return _INDICATORS[key]
