"""The choice coefficients, moved under a Gaussian stand-in for their likelihood."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.likelihood import OfCoefficients
from taproute.sampling.blocks.hmc_coefficients import FactorBlock


class LaplaceFactorBlock(FactorBlock):
    """The trips are read once a sweep, for the slope. The information gives the curvature."""

    exact = False
    _information_fractions = (0.4,)

    def _log_likelihood(self, state: State, information: Floats) -> OfCoefficients:
        centre = self.factorisation.tensor(state)
        _, slope = self.likelihood.given_costs(state)(centre)

        def quadratic(tensor: Floats) -> tuple[float, Floats]:
            step = tensor - centre
            bend = np.einsum("tskl,tsl->tsk", information, step)
            return float(np.vdot(step, slope - bend / 2)), slope - bend

        return quadratic
