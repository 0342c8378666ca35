"""The few numbers that set how travel times scatter: log sigma, and the law's parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taproute.arrays import Floats, State, normal_log_density
from taproute.model.travel_time.law_parts import EXTRA, FIELDS
from taproute.plugins import Parameter, TravelTimeLaw, VarianceStructure

LOG_SIGMA, LAW = "log_sigma", "law"
_NARROWEST_START = 0.25
_NUDGE = 1e-5


@dataclass(frozen=True)
class Dispersion:
    """A *vector* lists log sigma, then the law's parameters on their unbounded scales."""

    variance: VarianceStructure
    law: TravelTimeLaw
    components: tuple[str, ...]

    @cached_property
    def _parameters(self) -> dict[str, Parameter]:
        return self.law.parameters()

    @cached_property
    def prior(self) -> Floats:
        """The vector's means and sds."""
        priors = [
            self.variance.log_sigma_of.get(name, self.variance.log_sigma)
            for name in self.components
        ]
        priors += [parameter.prior for parameter in self._parameters.values()]
        return np.array([(prior.mean, prior.sd) for prior in priors]).T

    @property
    def variables(self) -> tuple[str, ...]:
        return (LOG_SIGMA, LAW) if self._parameters else (LOG_SIGMA,)

    def vector(self, state: State) -> Floats:
        return np.concatenate([state[name] for name in self.variables])

    def values(self, vector: Floats) -> State:
        split = len(self.components)
        return dict(zip(self.variables, (vector[:split], vector[split:]), strict=False))

    def log_prior(self, vector: Floats) -> tuple[float, Floats]:
        """Up to a constant, with its gradient."""
        return normal_log_density(vector, *self.prior)

    def starting_values(self, rng: np.random.Generator) -> State:
        mean, sd = self.prior
        values = self.values(rng.normal(mean, np.minimum(sd / 3, 0.1)))
        # Wide, so that no trip is at first forced onto the wrong path.
        return values | {LOG_SIGMA: np.maximum(values[LOG_SIGMA], np.log(_NARROWEST_START))}

    def parameters(self, state: State) -> dict[str, float]:
        """The law's parameters, on their own scales."""
        pairs = zip(self._parameters.items(), state.get(LAW, ()), strict=True)
        return {name: parameter.natural(value) for (name, parameter), value in pairs}

    def parts(self, parameters: dict[str, float]) -> Floats:
        parts = np.array(
            self.law.parts({name: parameters[name] for name in self._parameters}), float
        )
        # Each of the two taps is rounded down, by an error uniform over the step.
        parts[:, EXTRA] += self.law.rounding_step**2 / 6
        return parts

    @cached_property
    def part_count(self) -> int:
        return len(self.parts(self.parameters(self.values(self.prior[0]))))

    def parts_jacobian(self, state: State) -> Floats:
        """[parameter, part x field]. By differences, so that a law need give no derivative."""
        if LAW not in state:
            return np.zeros((0, self.part_count * FIELDS))
        values, rows = self.parameters(state), []
        for (name, parameter), value in zip(self._parameters.items(), state[LAW], strict=True):
            rows += [
                self.law.parts(values | {name: parameter.natural(value + nudge)})
                for nudge in (_NUDGE, -_NUDGE)
            ]
        nudged = np.array(rows, float).reshape(len(rows), -1)
        return (nudged[::2] - nudged[1::2]) / (2 * _NUDGE)
