"""A run's chains, from wherever their checkpoints left them."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from taproute.diagnostics.stopping import next_target
from taproute.fitting.binding import checked_blocks
from taproute.fitting.plan import Plan
from taproute.fitting.progress import ChainProgress
from taproute.model.posterior import Posterior
from taproute.plugins.sampler import FEWEST_DRAWS
from taproute.run.chain_draws import Draws
from taproute.run.checkpoints import ChainStore
from taproute.run.recorder import Recorder
from taproute.sampling.engine import CLIMBING_ROUNDS, Chain, Engine
from taproute.storage.workspace import CHECKPOINTS

_SWEEPS_BETWEEN_LOOKS = 5
"""At the clock, under a budget."""
_WARMUP_SHARE, _SAMPLING_SHARE = 0.55, 0.9
"""Of a budget. The rest is for writing the results."""


class Chains:
    def __init__(
        self,
        folder: Path,
        posterior: Posterior,
        threads: int,
        numbers: Sequence[int] | None = None,
    ) -> None:
        self.folder, self.threads, self.sampler = folder, threads, posterior.model.spec.sampler
        streams, recorder = (
            np.random.default_rng(self.sampler.seed).spawn(self.sampler.chains),
            Recorder(posterior),
        )
        self.chains, self.stores = [], []
        for number in range(self.sampler.chains) if numbers is None else numbers:
            moves, flows = streams[number].spawn(2)
            store = ChainStore(folder / CHECKPOINTS, number, recorder, flows)
            chain = Chain(
                number,
                checked_blocks(posterior),
                posterior.model.starting_state(moves),
                moves,
                store.keep,
            )
            if store.latest:
                chain.restore(store.latest)
            self.chains.append(chain)
            self.stores.append(store)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Leaves checkpoints behind, however the work ends."""
        try:
            yield
        except BaseException:
            for store in self.stores:
                with suppress(OSError):  # On a full disk, the last checkpoint stands.
                    store.save(and_close=True)
            raise
        for store in self.stores:
            store.save()

    def draws(self) -> Draws:
        return Draws(self.stores, self.threads)

    def advance(self, plan: Plan, progress: ChainProgress, sweeps: int | None = None) -> None:
        """To the plan's draws, or to fewer sweeps than that."""
        engine = Engine(plan.warmup)
        progress.aim_for(target := engine.sweeps_for(plan.draws))
        engine.advance(self.chains, min(sweeps or target, target), self.threads, progress.report)

    def sample(self, plan: Plan, progress: ChainProgress, started: float) -> Draws:
        """Until the stopping rule is met, or the budget that began at `started` is spent."""
        while True:
            if self.sampler.max_minutes:
                self._advance_within_budget(plan, progress, started, 60 * self.sampler.max_minutes)
            self.advance(plan, progress)
            draws = self.draws()
            if plan.cut_short or (target := next_target(draws, self.sampler)) is None:
                return draws
            plan.draws = target
            plan.write(self.folder)

    def _advance_within_budget(
        self, plan: Plan, progress: ChainProgress, started: float, budget: float
    ) -> None:
        while (done := max(chain.sweeps for chain in self.chains)) < Engine(plan.warmup).sweeps_for(
            plan.draws
        ):
            spent, warmed = (time.monotonic() - started) / budget, max(done - CLIMBING_ROUNDS, 0)
            if warmed < plan.warmup and spent > _WARMUP_SHARE:
                plan.warmup = warmed
                plan.write(self.folder)
            if spent > _SAMPLING_SHARE:
                plan.draws, plan.cut_short = max(warmed - plan.warmup, FEWEST_DRAWS), True
                plan.write(self.folder)
                return
            self.advance(plan, progress, done + _SWEEPS_BETWEEN_LOOKS)
