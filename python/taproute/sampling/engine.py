"""Runs chains of blocks side by side. It knows nothing of the model."""

import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from taproute._core import run_in_background
from taproute.arrays import State
from taproute.plugins import Block, Warmup

CLIMBING_ROUNDS = 15
_POLL_SECONDS = 0.05

Progress = Callable[[int, str, int], None]
"""Takes a chain's number, its phase and how many sweeps it has made in all."""


def _apply(block: Block, values: State, state: State) -> State:
    if foreign := [name for name in values if name not in (*block.owns, *block.also_moves)]:
        raise RuntimeError(f"The block {block.name!r} changed {foreign}, which it does not own.")
    # Sums depend on the order in memory, which must be the same when read back from a checkpoint.
    return state | {name: np.asarray(value, order="C") for name, value in values.items()}


def sweep(
    blocks: Sequence[Block], state: State, rng: np.random.Generator, warmup: Warmup | None = None
) -> tuple[State, dict[str, float]]:
    stats: dict[str, float] = {}
    for block in blocks:
        move = block.step(state, rng, warmup)
        state = _apply(block, move.values, state)
        stats |= {f"{block.name}_{key}": value for key, value in move.stats.items()}
    return state, stats


def with_auxiliaries(blocks: Sequence[Block], state: State, rng: np.random.Generator) -> State:
    return sweep([block for block in blocks if block.auxiliary], state, rng)[0]


@dataclass(frozen=True)
class Snapshot:
    """All that a chain needs to go on exactly as it would have."""

    sweeps: int
    state: State
    rng: dict[str, Any]
    tuning: list[State]


@dataclass
class Chain:
    number: int
    blocks: Sequence[Block]
    state: State
    rng: np.random.Generator
    keep: Callable[[Snapshot, dict[str, float] | None], None]
    """Is given every sweep's outcome, with the blocks' stats if it is a draw to keep."""
    sweeps: int = 0

    def snapshot(self) -> Snapshot:
        tuning = [block.save() for block in self.blocks]
        return Snapshot(self.sweeps, self.state, dict(self.rng.bit_generator.state), tuning)

    def restore(self, snapshot: Snapshot) -> None:
        self.sweeps, self.state = snapshot.sweeps, snapshot.state
        self.rng.bit_generator.state = snapshot.rng
        for block, tuning in zip(self.blocks, snapshot.tuning, strict=True):
            block.restore(tuning)


@dataclass(frozen=True)
class Engine:
    warmup: int
    _stop: threading.Event = field(default_factory=threading.Event)

    def sweeps_for(self, draws: int) -> int:
        return CLIMBING_ROUNDS + self.warmup + draws

    def advance(
        self,
        chains: Sequence[Chain],
        sweeps: int,
        workers: int,
        progress: Progress = lambda *_: None,
    ) -> None:
        """Takes each chain to that many sweeps in all. An error, or Ctrl-C, is raised at once.

        Threads suffice for chains, because the kernels and BLAS release the GIL.
        """
        outcomes: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()
        turns = threading.Semaphore(workers)

        def work(chain: Chain) -> None:
            try:
                with turns:
                    self._run(chain, sweeps, progress, aside=workers > len(chains))
                outcomes.put(None)
            except BaseException as error:
                outcomes.put(error)

        try:
            for chain in chains:
                threading.Thread(target=work, args=[chain], daemon=True).start()
            running = len(chains)
            while running:
                try:
                    # Polled: polars' signal handler keeps Ctrl-C from breaking an endless wait.
                    if error := outcomes.get(timeout=_POLL_SECONDS):
                        raise error
                    running -= 1
                except queue.Empty:
                    continue
        except BaseException:
            self._stop.set()
            raise

    def _run(self, chain: Chain, sweeps: int, progress: Progress, aside: bool) -> None:
        """With `aside`, spare cores keep each draw in the pauses between the next one's kernels."""
        keeping: Future[None] | None = None
        with ThreadPoolExecutor(1, initializer=run_in_background) as keeper:
            while chain.sweeps < sweeps and not self._stop.is_set():
                phase, stats = self._sweep(chain)
                if keeping:
                    keeping.result()
                if self._stop.is_set():
                    return
                if aside:
                    keeping = keeper.submit(chain.keep, chain.snapshot(), stats)
                else:
                    chain.keep(chain.snapshot(), stats)
                progress(chain.number, phase, chain.sweeps)
            if keeping:
                keeping.result()

    def _sweep(self, chain: Chain) -> tuple[str, dict[str, float] | None]:
        done, since_climb = chain.sweeps, chain.sweeps - CLIMBING_ROUNDS
        chain.sweeps += 1
        if since_climb < 0:
            for block in chain.blocks:
                chain.state = _apply(block, block.climb(chain.state, done), chain.state)
            return "starting", None
        if since_climb == 0:
            chain.state = with_auxiliaries(chain.blocks, chain.state, chain.rng)
        warmup = Warmup(since_climb, self.warmup) if since_climb < self.warmup else None
        chain.state, stats = sweep(chain.blocks, chain.state, chain.rng, warmup)
        return ("warm-up", None) if warmup else ("sampling", stats)
