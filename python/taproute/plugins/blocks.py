"""The seam for sampler blocks: what the engine asks of one, and what it is given."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from taproute.arrays import State
from taproute.plugins.sections import Pluggable


@dataclass(frozen=True)
class Warmup:
    """How far through warm-up a sweep is. Blocks may tune themselves only then."""

    sweep: int
    length: int

    def reaches(self, *fractions: float) -> bool:
        return any(self.sweep == int(fraction * self.length) for fraction in fractions)


@dataclass(frozen=True)
class Move:
    values: State
    """New values for variables that the block owns or also moves."""
    stats: dict[str, float] = field(default_factory=dict)
    """How the step went. The same keys every time."""


class Block(ABC):
    """Updates some variables given the rest. Each chain has blocks of its own."""

    name: str
    owns: tuple[str, ...]
    also_moves: tuple[str, ...] = ()
    """Other blocks' variables that it changes too."""
    auxiliary = False
    """What it owns is no part of the model's state, and is first drawn just before warm-up."""
    needs: tuple[str, ...] = ()
    """Auxiliary variables that it conditions on."""
    sums_out: tuple[str, ...] = ()
    """Auxiliary variables that its target is marginal over."""
    exact = True

    def climb(self, state: State, round_number: int) -> State:
        """Values of higher posterior density, used only to find a start."""
        return {}

    @abstractmethod
    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        """After warm-up, an exact block must leave the posterior unchanged."""

    def save(self) -> State:
        """Whatever it has tuned, as arrays that it will not change later."""
        return {}

    def restore(self, saved: State) -> None:  # noqa: B027
        """Takes up what `save` gave, so as to go on exactly as that block would have."""


class Posterior(Protocol):
    """A model bound to trips."""

    @property
    def variables(self) -> tuple[str, ...]:
        """The names in a state."""

    def log_posterior(self, state: State) -> float:
        """Up to a constant, with every trip's path summed out."""


class BlockKind(Pluggable):
    """A step of a sweep."""

    hook = "taproute_blocks"

    @abstractmethod
    def build(self, posterior: Any, /) -> list[Block]:
        """Fresh blocks for one chain, given a `Posterior`: none, if they would have no work."""
