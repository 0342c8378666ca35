"""Runs chains of blocks side by side. It knows nothing of the model."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

import numpy as np

from taproute.arrays import State
from taproute.sampling.block import Block, Warmup
from taproute.sampling.schedule import check_schedule

CLIMBING_ROUNDS = 15
_POLL_SECONDS = 0.2

Recorder = Callable[[int, State, dict[str, float]], None]
"""Takes the number of a kept draw, its state and the blocks' stats."""
Progress = Callable[[int, str, int], None]
"""Takes a chain's number, its phase and how many sweeps it has made in all."""


def _apply(block: Block, values: State, state: State) -> State:
    if foreign := [name for name in values if name not in block.owns]:
        raise RuntimeError(f"The block {block.name!r} changed {foreign}, which it does not own.")
    return state | values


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


@dataclass
class Chain:
    blocks: Sequence[Block]
    state: State
    rng: np.random.Generator
    record: Recorder


@dataclass(frozen=True)
class Engine:
    warmup: int
    draws: int
    _stop: threading.Event = field(default_factory=threading.Event)

    @property
    def sweeps(self) -> int:
        return CLIMBING_ROUNDS + self.warmup + self.draws

    def run(
        self, chains: Sequence[Chain], workers: int, progress: Progress = lambda *_: None
    ) -> None:
        """Threads suffice for chains, because the kernels and BLAS release the GIL."""
        for chain in chains:
            check_schedule(chain.blocks, list(chain.state))
        with ThreadPoolExecutor(workers) as pool:
            try:
                running = {
                    pool.submit(self._run_chain, *chain, progress) for chain in enumerate(chains)
                }
                while running:
                    # Polled: polars' signal handler keeps Ctrl-C from breaking an endless wait.
                    finished, running = wait(running, _POLL_SECONDS, FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
            except BaseException:  # Ctrl-C, or one chain's failure, ends the others too.
                self._stop.set()
                raise

    def _run_chain(self, number: int, chain: Chain, progress: Progress) -> None:
        for done in range(self.sweeps):
            if self._stop.is_set():
                return
            if (since_climb := done - CLIMBING_ROUNDS) == 0:
                chain.state = with_auxiliaries(chain.blocks, chain.state, chain.rng)
            if since_climb < 0:
                phase = "starting"
                for block in chain.blocks:
                    chain.state = _apply(block, block.climb(chain.state, done), chain.state)
            elif since_climb < self.warmup:
                phase, warmup = "warm-up", Warmup(since_climb, self.warmup)
                chain.state, _ = sweep(chain.blocks, chain.state, chain.rng, warmup)
            else:
                phase = "sampling"
                chain.state, stats = sweep(chain.blocks, chain.state, chain.rng)
                chain.record(since_climb - self.warmup, chain.state, stats)
            progress(number, phase, done + 1)
