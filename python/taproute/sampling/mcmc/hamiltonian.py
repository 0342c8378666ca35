"""Hamiltonian Monte Carlo on any differentiable density, with a step size that tunes itself.

See Neal (2011), "MCMC using Hamiltonian dynamics". The position x has log density f, the metric
gives the matrix B (see `Metric`), and the momentum p is drawn from a standard normal. One leapfrog
step of size h is

    p += tan(h / 2) B' grad f(x)
    x += sin(h) B p
    p += tan(h / 2) B' grad f(x)

and the end of the trajectory is accepted with probability min(1, exp(-change in H)), where the
energy H is p'p / 2 - f(x).

The usual weights are h / 2 and h. Any weights keep the step reversible and keep volume, and these
make it exact for a Gaussian that matches the metric. There B' grad f = -z, for the whitened
position z, and as sin(h) tan(h / 2) = 1 - cos(h), the step is the rotation

    z, p  ->  z cos(h) + p sin(h),  p cos(h) - z sin(h)

So only the departure from that Gaussian limits the step size.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.plugins import Warmup
from taproute.sampling.mcmc.adaptation import DualAveraging
from taproute.sampling.metrics.protocol import Metric

Target = Callable[[Floats], tuple[float, Floats]]
"""From a position to its log density, and the gradient of that."""

_DURATION_JITTER = (0.7, 1.3)
"""The range of a random factor on each trajectory's length, which keeps moves from cycling."""
_SHARE_OF_LONG_MOVES = 0.25
_DIVERGENT_ENERGY_ERROR = 1000.0


@dataclass
class Hamiltonian:
    """A Hamiltonian transition. Its `step_size` changes during warm-up."""

    duration: float
    """The mean length of a trajectory. Under a perfect metric, pi / 2 gives independent draws."""
    target_acceptance: float
    max_leapfrogs: int
    step_size: float
    long_duration: float | None = None
    """The mean length of one move in four, chosen at random, in place of `duration`."""
    tuning: DualAveraging | None = None

    def move(
        self,
        target: Target,
        metric: Metric,
        position: Floats,
        rng: np.random.Generator,
        warmup: Warmup | None,
    ) -> tuple[Floats, dict[str, float]]:
        """Returns the next position, and stats on how the move went."""
        duration = self.duration
        if self.long_duration and rng.random() < _SHARE_OF_LONG_MOVES:
            duration = self.long_duration
        duration *= rng.uniform(*_DURATION_JITTER)
        tuning = self.tuning or DualAveraging(self.step_size)
        longest_step = tuning.trial_step_size if warmup else self.step_size
        leapfrogs_needed = math.ceil(duration / longest_step)
        step_size = duration / leapfrogs_needed
        leapfrogs = min(leapfrogs_needed, self.max_leapfrogs)

        momentum = rng.standard_normal(position.shape)
        with np.errstate(all="ignore"):
            proposal, energy, energy_error = _integrate(
                target, metric, position, momentum, step_size, leapfrogs
            )
        acceptance = math.exp(-max(energy_error, 0.0))
        if rng.random() < acceptance:
            position = proposal
            energy += energy_error

        if warmup:
            self.tuning = tuning.after(self.target_acceptance - acceptance)
            self.step_size = self.tuning.average(self.step_size)
        stats = {
            "acceptance": acceptance,
            "diverging": float(energy_error > _DIVERGENT_ENERGY_ERROR),
            "energy": energy,
            "leapfrogs": leapfrogs,
            "reached_max_leapfrogs": float(leapfrogs < leapfrogs_needed),
            "step_size": step_size,
        }
        return position, stats

    def saved_tuning(self) -> Floats:
        """`tuning` as an array, for a checkpoint."""
        return np.array(self.tuning or DualAveraging(self.step_size), float)

    def restore(self, step_size: float, tuning: Floats | None) -> None:
        """Takes up a checkpoint's values. Those of release 0.1.0 have no `tuning`."""
        self.step_size = float(step_size)
        self.tuning = None if tuning is None else DualAveraging(*tuning.tolist())


def is_finite(log_density: float, gradient: Floats) -> bool:
    """Whether what a `Target` returned can be used."""
    return math.isfinite(log_density) and bool(np.isfinite(gradient).all())


def _integrate(
    target: Target,
    metric: Metric,
    position: Floats,
    momentum: Floats,
    step_size: float,
    leapfrogs: int,
) -> tuple[Floats, float, float]:
    """Returns the trajectory's end, the energy at its start, and the change in that energy.

    The change is infinite if the trajectory broke down.
    """
    kick = math.tan(step_size / 2)
    drift = math.sin(step_size)
    log_density, gradient = target(position)
    start_energy = _energy(momentum, log_density)
    force = metric.whiten_gradient(gradient)
    for _ in range(leapfrogs):
        momentum = momentum + kick * force
        position = position + drift * metric.to_position(momentum)
        log_density, gradient = target(position)
        if not is_finite(log_density, gradient):
            return position, start_energy, math.inf
        force = metric.whiten_gradient(gradient)
        momentum = momentum + kick * force
    energy_error = _energy(momentum, log_density) - start_energy
    if not math.isfinite(energy_error):
        return position, start_energy, math.inf
    return position, start_energy, energy_error


def _energy(momentum: Floats, log_density: float) -> float:
    return float(0.5 * momentum @ momentum - log_density)
