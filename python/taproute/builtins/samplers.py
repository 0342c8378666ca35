"""The built-in samplers. Each is a list of blocks, which make up one sweep."""

from typing import Any, Literal

from pydantic import Field, field_validator

from taproute.builtins.blocks import (
    ALGORITHM_3,
    CostOptions,
    FactorOptions,
    HmcCoefficients,
    HmcStepSizes,
    SliceOptions,
    TermCovariance,
)
from taproute.model.posterior import Posterior
from taproute.plugins import Block, BlockKind, hookimpl
from taproute.plugins.sampler import FEWEST_DRAWS, Sampler
from taproute.sampling.blocks.laplace_costs import LaplaceCostBlock


class Hmc(CostOptions, FactorOptions, Sampler):
    """Hamiltonian moves with the paths summed out. It targets the exact posterior."""

    kind: Literal["hmc"] = "hmc"

    def build(self, posterior: Posterior) -> list[Block]:
        return [
            self.cost_block(posterior),
            *HmcStepSizes(target_acceptance=self.target_acceptance).build(posterior),
            self.factor_block(posterior),
            *TermCovariance().build(posterior),
            *SliceOptions().build(posterior),
        ]


class Laplace(Sampler):
    """A quick first look: costs, sigma and the law come from a Gaussian about their mode."""

    kind: Literal["laplace"] = "laplace"
    approximation = (
        "A Laplace approximation, for a first look. Its intervals can be wrong, most of all where "
        'the trips support more than one answer. Use sampler.kind = "hmc" for figures to rely on.'
    )
    chains: int = Field(default=1, ge=1, le=64)
    warmup: int = Field(default=10, ge=2)
    draws: int = Field(default=60, ge=FEWEST_DRAWS)

    def build(self, posterior: Posterior) -> list[Block]:
        return [
            LaplaceCostBlock(posterior),
            *HmcStepSizes().build(posterior),
            *HmcCoefficients(factor_rounds=1).build(posterior),
            *TermCovariance().build(posterior),
            *SliceOptions().build(posterior),
        ]


class Gibbs(Sampler):
    """The paper's Algorithm 3, or any other list of blocks."""

    kind: Literal["gibbs"] = "gibbs"
    blocks: tuple[BlockKind, ...] = tuple(kind() for kind in ALGORITHM_3)
    """The blocks of a sweep, in order, each a kind's name or a table. By default, the paper's."""

    @field_validator("blocks", mode="before", json_schema_input_type=list[BlockKind | str])
    @classmethod
    def _names_stand_for_kinds(cls, blocks: Any) -> Any:
        """Lets a bare name stand for a table that has only that `kind`."""
        if not isinstance(blocks, list | tuple):
            return blocks
        return [{"kind": block} if isinstance(block, str) else block for block in blocks]

    def build(self, posterior: Posterior) -> list[Block]:
        return [block for kind in self.blocks for block in kind.build(posterior)]


@hookimpl
def taproute_samplers() -> list[type[Sampler]]:
    return [Hmc, Laplace, Gibbs]
