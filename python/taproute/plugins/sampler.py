"""The seam for whole samplers. It is not yet part of the public API."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from taproute.plugins.blocks import Block
from taproute.plugins.sections import Pluggable

FEWEST_DRAWS = 8


class Sampler(Pluggable):
    """A way to draw from the posterior."""

    hook = "taproute_samplers"
    approximation: ClassVar[str | None] = None
    """For a sampler whose draws cannot converge, the verdict that its runs carry."""

    chains: int = Field(default=2, ge=1, le=64)
    warmup: int = Field(default=100, ge=0)
    """Sweeps per chain spent on tuning, then discarded."""
    draws: Annotated[int, Field(ge=FEWEST_DRAWS)] | Literal["auto"] = "auto"
    """Sweeps kept per chain. "auto" goes on until `min_ess` and `max_r_hat` hold."""
    min_ess: float = Field(default=200, gt=0)
    """What 99% of costs, sigma, coefficients and link flows must reach, as with the next."""
    max_r_hat: float = Field(default=1.05, gt=1)
    max_draws: int = Field(default=2000, ge=FEWEST_DRAWS)
    """Where "auto" gives up."""
    max_minutes: float | None = Field(default=None, gt=0)
    """A wall-clock budget. The fit then ends with the draws that it has."""
    seed: int = Field(default=1, ge=0)
    backend: Literal["rust", "reference"] = "rust"
    """The reference is plain numpy, and slow."""
    precision: Literal["single", "double"] = "single"
    """Of the Rust loops over trips. Sums over cells are in double precision either way."""
    threads: int | None = Field(default=None, ge=1)
    """Cores to use in all. Omitted: every one available."""

    @abstractmethod
    def build(self, posterior: Any, /) -> list[Block]:
        """A fresh set of blocks for one chain, in the order of a sweep."""
