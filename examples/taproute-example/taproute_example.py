"""A kernel and a choice model for Taproute, in numpy alone."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from taproute.plugins import (
    Axis,
    ChoiceModel,
    ChoiceSets,
    InputError,
    Kernel,
    Normal,
    Parameter,
    hookimpl,
)

Floats = NDArray[np.float64]


class RationalQuadratic(Kernel):
    """Smooth change over the day, on many time scales at once.

    The covariance of two intervals that are d lengthscales apart is

        variance * (1 + d^2 / (2 shape)) ^ -shape
    """

    kind: Literal["rational_quadratic"] = "rational_quadratic"
    lengthscale_minutes: float = Field(default=90, gt=0)
    shape: float = Field(default=1, gt=0)
    variance: float = Field(default=0.004, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        if axis.minutes is None:
            raise InputError("it measures time. Use it as an interval_kernel.")
        gaps = np.subtract.outer(axis.minutes, axis.minutes) / self.lengthscale_minutes
        return self.variance * (1 + gaps**2 / (2 * self.shape)) ** -self.shape


def _even_shares(sets: ChoiceSets) -> Floats:
    """Each row's share if a cell's paths are all equally likely."""
    return 1 / np.diff(sets.starts)[sets.cell]


class Wanderers(ChoiceModel):
    """Most passengers choose by logit. The rest take any of their paths at random.

    With w the share who wander, a path of a pair that has n paths is taken with the chance

        (1 - w) * its logit share + w / n
    """

    kind: Literal["wanderers"] = "wanderers"
    share: float = Field(default=0.1, gt=0, lt=1)
    """The share of passengers who wander. It is always learned."""

    def parameters(self) -> dict[str, Parameter]:
        return {"share": Parameter("logit", Normal(mean=-2, sd=1))}

    def log_shares(
        self, utility: Floats, sets: ChoiceSets
    ) -> tuple[Floats, Callable[[Floats], Floats]]:
        logit_log_share, logit_pullback = sets.logit(utility)
        choosing = (1 - self.share) * np.exp(logit_log_share)
        wandering = self.share * sets.cached(_even_shares)
        shares = choosing + wandering

        def pullback(grad_log_share: Floats) -> Floats:
            # Only those who choose respond to utility.
            return logit_pullback(grad_log_share * choosing / shares)

        return np.log(shares), pullback


@hookimpl
def taproute_kernels() -> list[type[Kernel]]:
    return [RationalQuadratic]


@hookimpl
def taproute_choice_models() -> list[type[ChoiceModel]]:
    return [Wanderers]
