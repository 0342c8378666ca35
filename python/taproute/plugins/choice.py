"""The seams that say how passengers choose: utility terms and choice models."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeVar

import numpy as np

from taproute.arrays import Floats, Ints
from taproute.plugins.parameters import Learnable, Normal
from taproute.plugins.sections import Pluggable

if TYPE_CHECKING:
    import polars as pl
    from scipy import sparse

Result = TypeVar("Result")
Pullback = Callable[[Floats], Floats]


class Paths(Protocol):
    """What is known of every path before any trip is seen."""

    @property
    def table(self) -> pl.DataFrame:
        """A row per path: `origin`, `destination`, `path`, `changes`, timetabled `seconds`, and its
        `first_line` and `main_line` (the one ridden longest)."""

    @property
    def overlap(self) -> sparse.csr_array:
        """[path, path]: the timetabled seconds that two paths of one pair have in common."""

    @property
    def size(self) -> Floats:
        """The part of each path that is its own, each link being divided among the pair's paths
        that use it (Ben-Akiva and Bierlaire 1999)."""


@dataclass(frozen=True)
class ChoiceSets:
    """The paths open to each cell (an O-D pair in one interval), a row per path and cell."""

    starts: Ints
    """Cell `i` has the rows `starts[i]` to `starts[i + 1]`."""
    cell: Ints
    """Each row's cell."""
    log_softmax: Callable[[Floats], Floats]
    """Normalises a value per row into log shares within each cell."""
    path: Ints
    """Each row's position in `paths`."""
    paths: Paths
    _cache: dict[Any, Any] = field(default_factory=dict, repr=False)

    def total(self, values: Floats) -> Floats:
        """For each row, the sum of the values in its cell."""
        return np.bincount(self.cell, values).astype(float, copy=False).take(self.cell)

    def cached(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """`function(self, *arguments)`, worked out only once."""
        if (key := (function, arguments)) not in self._cache:
            self._cache[key] = function(self, *arguments)
        return self._cache[key]

    def logit(self, utility: Floats) -> tuple[Floats, Pullback]:
        """Multinomial logit's log shares, with their pullback."""
        log_share = self.log_softmax(utility)
        return log_share, lambda gradient: gradient - np.exp(log_share) * self.total(gradient)


class ChoiceModel(Learnable):
    """A rule that turns utilities into shares."""

    hook = "taproute_choice_models"

    @abstractmethod
    def log_shares(self, utility: Floats, sets: ChoiceSets) -> tuple[Floats, Pullback] | Floats:
        """Each row's log share, and a pullback from gradients in those to gradients in utility.

        Without the pullback, it is found by differences, which is slower.
        """


class UtilityTerm(Pluggable):
    """An attribute of a path that passengers weigh. Give either `weights` or `fixed`."""

    hook = "taproute_utility_terms"

    prior: Normal
    """The prior on the term's network-wide coefficient (the paper's q)."""
    sign: Literal["any", "negative", "positive"] = "any"
    """Holds the coefficient on one side of zero, everywhere and all day."""

    def weights(self, costs: pl.DataFrame) -> Floats | None:
        """What a second of each cost adds to a path's attribute. None if `fixed` gives it."""
        return None

    def fixed(self, paths: Paths) -> Floats | None:
        """Each path's attribute, for a term that does not depend on costs."""
        return None

    def starting_coefficient(self) -> float:
        return self.prior.mean
