"""What the engine asks of a block."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from taproute.arrays import State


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
    """New values for variables that the block owns."""
    stats: dict[str, float] = field(default_factory=dict)
    """How the step went. The same keys every time."""


class Block(ABC):
    """Updates some variables given the rest. Each chain has blocks of its own."""

    name: str
    owns: tuple[str, ...]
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
