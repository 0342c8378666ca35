"""The plugins' options that are learned, as one vector on their unbounded scales."""

from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats, State, normal_log_density
from taproute.plugins import Parameter

OPTIONS = "options"


@dataclass(frozen=True)
class LearnedOptions:
    parameters: dict[str, Parameter]
    """By dotted key, such as `choice.weight`."""

    @property
    def variables(self) -> tuple[str, ...]:
        return (OPTIONS,) if self.parameters else ()

    @property
    def prior(self) -> Floats:
        """The means and the sds."""
        return np.reshape(
            [(own.prior.mean, own.prior.sd) for own in self.parameters.values()], (-1, 2)
        ).T

    def within(self, section: str) -> list[int]:
        return [at for at, key in enumerate(self.parameters) if key.startswith(f"{section}.")]

    def values(self, state: State) -> dict[str, float]:
        """On their own scales."""
        pairs = zip(self.parameters.items(), state.get(OPTIONS, ()), strict=True)
        return {key: parameter.natural(value) for (key, parameter), value in pairs}

    def log_prior(self, state: State) -> float:
        return normal_log_density(state[OPTIONS], *self.prior)[0] if self.parameters else 0.0

    def draw(self, rng: np.random.Generator, spread: float = 1) -> State:
        mean, sd = self.prior
        return {OPTIONS: rng.normal(mean, spread * sd)} if self.parameters else {}
