"""Built-in samplers."""

from typing import Any, Literal

from pydantic import field_validator

from taproute.model.likelihood import Likelihood
from taproute.plugins import hookimpl
from taproute.plugins.seams import BlockKind, Sampler
from taproute.sampling.block import Block
from taproute.sampling.block_kinds import (
    ALGORITHM_3,
    CostOptions,
    FactorOptions,
    HmcStepSizes,
    TermCovariance,
)


class Hmc(CostOptions, FactorOptions, Sampler):
    """Hamiltonian moves with the paths summed out. It targets the exact posterior."""

    kind: Literal["hmc"] = "hmc"

    def build(self, likelihood: Likelihood) -> list[Block]:
        return [
            self.cost_block(likelihood),
            *HmcStepSizes(target_acceptance=self.target_acceptance).build(likelihood),
            self.factor_block(likelihood),
            *TermCovariance().build(likelihood),
        ]


class Gibbs(Sampler):
    """The paper's Algorithm 3, or any other list of blocks."""

    kind: Literal["gibbs"] = "gibbs"
    blocks: tuple[BlockKind, ...] = tuple(kind() for kind in ALGORITHM_3)

    @field_validator("blocks", mode="before")
    @classmethod
    def _names_stand_for_kinds(cls, blocks: Any) -> Any:
        if not isinstance(blocks, list | tuple):
            return blocks
        return [{"kind": block} if isinstance(block, str) else block for block in blocks]

    def build(self, likelihood: Likelihood) -> list[Block]:
        return [block for kind in self.blocks for block in kind.build(likelihood)]


@hookimpl
def taproute_samplers() -> list[type[Sampler]]:
    return [Hmc, Gibbs]
