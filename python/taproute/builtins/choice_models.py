"""Built-in choice models."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from taproute.arrays import Floats, Ints, sum_by
from taproute.plugins import ChoiceModel, ChoiceSets, hookimpl
from taproute.plugins.choice import Pullback


class Logit(ChoiceModel):
    """Multinomial logit."""

    kind: Literal["logit"] = "logit"
    is_plain_logit: ClassVar[bool] = True
    """Lets a likelihood work out the shares and their gradient in its own pass over the trips."""

    def log_shares(self, utility: Floats, sets: ChoiceSets) -> tuple[Floats, Pullback]:
        return sets.logit(utility)


def _log_size(sets: ChoiceSets) -> Floats:
    return np.log(sets.paths.size)[sets.path]


class PathSizeLogit(ChoiceModel):
    """Logit, with a path marked down for the length it shares (Ben-Akiva and Bierlaire 1999)."""

    kind: Literal["path_size_logit"] = "path_size_logit"
    weight: float = 1
    """Of the log of a path's size."""

    def log_shares(self, utility: Floats, sets: ChoiceSets) -> tuple[Floats, Pullback]:
        return sets.logit(utility + self.weight * sets.cached(_log_size))


def _commonality(sets: ChoiceSets) -> Floats:
    overlap = sets.paths.overlap
    scale = overlap.diagonal() ** -0.5
    return np.log(scale * (overlap @ scale))[sets.path]


class CommonalityLogit(ChoiceModel):
    """C-logit: a path is marked down by its likeness to the others (Cascetta et al. 1996)."""

    kind: Literal["c_logit"] = "c_logit"
    weight: float = 1
    """Of the commonality factor."""

    def log_shares(self, utility: Floats, sets: ChoiceSets) -> tuple[Floats, Pullback]:
        return sets.logit(utility - self.weight * sets.cached(_commonality))


def _nests(sets: ChoiceSets, column: str) -> Ints:
    codes = sets.paths.table[column].rank("dense").to_numpy().astype(np.int64)
    return np.unique(sets.cell * (codes.max() + 1) + codes[sets.path], return_inverse=True)[1]


class NestedLogit(ChoiceModel):
    """Passengers choose a nest of paths, then a path within it."""

    kind: Literal["nested_logit"] = "nested_logit"
    nest_by: Literal["first_line", "main_line", "changes"] = "first_line"
    """What the paths of a nest share. The main line is the one ridden longest."""
    independence: float = Field(default=0.7, gt=0, le=1)
    """Of the paths in one nest. At 1 this is plain logit."""

    def log_shares(self, utility: Floats, sets: ChoiceSets) -> tuple[Floats, Pullback]:
        nest, own = sets.cached(_nests, self.nest_by), self.independence
        log_flat = sets.log_softmax(utility / own)
        flat = np.exp(log_flat) + np.finfo(float).tiny
        of_nest = sum_by(nest, flat)
        log_share, pull_back = sets.logit(log_flat + ((own - 1) * np.log(of_nest))[nest])

        def pullback(gradient: Floats) -> Floats:
            pull = pull_back(gradient)
            return (pull + flat * ((own - 1) * sum_by(nest, pull) / of_nest)[nest]) / own

        return log_share, pullback


@hookimpl
def taproute_choice_models() -> list[type[ChoiceModel]]:
    return [Logit, PathSizeLogit, CommonalityLogit, NestedLogit]
