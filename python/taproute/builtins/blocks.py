"""The built-in blocks, as a spec names them."""

from typing import Literal

from pydantic import Field

from taproute.errors import InputError
from taproute.model.posterior import Posterior
from taproute.plugins import Block, BlockKind, hookimpl
from taproute.plugins.sections import Section
from taproute.sampling.blocks.elliptical_factors import EllipticalFactorsBlock
from taproute.sampling.blocks.ffbs import FfbsBlock
from taproute.sampling.blocks.hmc_coefficients import FactorBlock
from taproute.sampling.blocks.hmc_costs import CostBlock
from taproute.sampling.blocks.paths import PathsBlock
from taproute.sampling.blocks.slice_baseline import SliceBaselineBlock
from taproute.sampling.blocks.slice_options import SliceOptionsBlock
from taproute.sampling.blocks.slice_sigma import SliceSigmaBlock
from taproute.sampling.blocks.step_sizes import CostStepBlock
from taproute.sampling.blocks.term_covariance import CovarianceBlock
from taproute.sampling.mcmc.hamiltonian import Hamiltonian

_SHORT_TRAJECTORY = 2.0
_OVERSHOOTING_TRAJECTORY = 2.4
"""Factors that take turns cross their ridges faster if each goes well past its mean."""


class Tuning(Section):
    target_acceptance: float = Field(default=0.8, gt=0, lt=1)
    """Higher gives shorter steps, and fewer divergences."""
    max_leapfrogs: int = Field(default=48, ge=1)
    """In one move."""


class CostOptions(Tuning):
    metric: Literal["kronecker", "filter"] = "kronecker"
    """See the page on sampling."""
    trajectory: float = Field(default=2.0, gt=0, le=100)
    """The mean length of a move of the costs, in posterior standard deviations."""

    def cost_block(self, posterior: Posterior) -> Block:
        moves = Hamiltonian(self.trajectory, self.target_acceptance, self.max_leapfrogs, 0.25)
        return CostBlock(posterior, moves, self.metric)


class FactorOptions(Tuning):
    factor_rounds: int = Field(default=2, ge=1)
    """Passes over the coefficient factors in each sweep."""

    def factor_block(self, posterior: Posterior) -> Block:
        take_turns = len(posterior.model.factorisation.free_axes) > 1
        duration = _OVERSHOOTING_TRAJECTORY if take_turns else _SHORT_TRAJECTORY
        moves = Hamiltonian(duration, self.target_acceptance, self.max_leapfrogs, 1.0)
        return FactorBlock(posterior, moves, self.factor_rounds)


class HmcCosts(CostOptions, BlockKind):
    """Costs, sigma and the law in one Hamiltonian move."""

    kind: Literal["hmc_costs"] = "hmc_costs"

    def build(self, posterior: Posterior) -> list[Block]:
        return [self.cost_block(posterior)]


class HmcCoefficients(FactorOptions, BlockKind):
    """A Hamiltonian move for each coefficient factor in turn."""

    kind: Literal["hmc_coefficients"] = "hmc_coefficients"

    def build(self, posterior: Posterior) -> list[Block]:
        return [self.factor_block(posterior)]


class HmcStepSizes(Tuning, BlockKind):
    """The learned step sizes."""

    kind: Literal["hmc_step_sizes"] = "hmc_step_sizes"

    def build(self, posterior: Posterior) -> list[Block]:
        moves = Hamiltonian(_SHORT_TRAJECTORY, self.target_acceptance, self.max_leapfrogs, 1.0)
        return [CostStepBlock(posterior, moves)] if posterior.model.cost_field.learned_steps else []


class Ffbs(BlockKind):
    """The paper's forward-filter, backward-sample draw of the costs. It is approximate."""

    kind: Literal["ffbs"] = "ffbs"

    def build(self, posterior: Posterior) -> list[Block]:
        return [FfbsBlock(posterior)]


class SliceSigma(BlockKind):
    """Each sigma, given every trip's path."""

    kind: Literal["slice_sigma"] = "slice_sigma"

    def build(self, posterior: Posterior) -> list[Block]:
        return [SliceSigmaBlock(posterior)]


class EllipticalFactors(BlockKind):
    """Each column of each factor, by elliptical slice sampling."""

    kind: Literal["elliptical_factors"] = "elliptical_factors"

    def build(self, posterior: Posterior) -> list[Block]:
        return (
            [EllipticalFactorsBlock(posterior)] if posterior.model.factorisation.free_axes else []
        )


class SliceBaseline(BlockKind):
    """Each network-wide coefficient."""

    kind: Literal["slice_baseline"] = "slice_baseline"

    def build(self, posterior: Posterior) -> list[Block]:
        return [SliceBaselineBlock(posterior)]


class TermCovariance(BlockKind):
    """The conjugate draw of the paper's K_U."""

    kind: Literal["term_covariance"] = "term_covariance"

    def build(self, posterior: Posterior) -> list[Block]:
        prior = posterior.model.factorisation.term_covariance
        return [CovarianceBlock(prior)] if prior else []


class SliceOptions(BlockKind):
    """Whatever options of kernels, the choice model and the variance are learned."""

    kind: Literal["slice_options"] = "slice_options"

    def build(self, posterior: Posterior) -> list[Block]:
        return [SliceOptionsBlock(posterior)] if posterior.model.options.parameters else []


class Paths(BlockKind):
    """Every trip's path."""

    kind: Literal["paths"] = "paths"

    def build(self, posterior: Posterior) -> list[Block]:
        model = posterior.model
        field, law = model.cost_field, model.spec.travel_time
        if (
            law.parameters()
            or law.rounding_step
            or len(field.loading)
            or field.learned_steps
            or posterior.evidence
        ):
            raise InputError(
                "the blocks that condition on paths need Gaussian, unrounded times, plain random "
                'walks and no outside evidence. Set extends = "paper", or sampler.kind = "hmc".'
            )
        return [PathsBlock(posterior)]


ALGORITHM_3 = (
    Ffbs,
    SliceSigma,
    EllipticalFactors,
    SliceBaseline,
    TermCovariance,
    SliceOptions,
    Paths,
)


@hookimpl
def taproute_blocks() -> list[type[BlockKind]]:
    return [HmcCosts, HmcCoefficients, HmcStepSizes, *ALGORITHM_3]
