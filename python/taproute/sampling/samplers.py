"""Built-in samplers."""

from typing import Literal

from pydantic import Field

from taproute.model.likelihood import Likelihood
from taproute.plugins import hookimpl
from taproute.plugins.seams import Sampler
from taproute.sampling.block import Block
from taproute.sampling.cost_block import CostBlock
from taproute.sampling.covariance_block import CovarianceBlock
from taproute.sampling.factor_block import FactorBlock
from taproute.sampling.hamiltonian import Hamiltonian


class Hmc(Sampler):
    """Hamiltonian moves with the paths summed out. It targets the exact posterior."""

    kind: Literal["hmc"] = "hmc"
    metric: Literal["kronecker", "filter"] = "kronecker"
    target_acceptance: float = Field(0.8, gt=0, lt=1)
    trajectory: float = Field(2.0, gt=0, le=100)
    """The mean length of a move of the costs, in posterior standard deviations."""
    max_leapfrogs: int = Field(48, ge=1)
    factor_rounds: int = Field(1, ge=1)
    """Passes over the coefficient factors in each sweep."""

    def blocks(self, likelihood: Likelihood) -> list[Block]:
        costs = Hamiltonian(self.trajectory, self.target_acceptance, self.max_leapfrogs, 0.25)
        factors = Hamiltonian(2.0, self.target_acceptance, self.max_leapfrogs, 0.5)
        blocks = [
            CostBlock(likelihood, costs, self.metric),
            FactorBlock(likelihood, factors, self.factor_rounds),
        ]
        if prior := likelihood.model.coefficients.term_covariance:
            blocks.append(CovarianceBlock(prior))
        return blocks


@hookimpl
def taproute_samplers() -> list[type[Sampler]]:
    return [Hmc]
