import numpy as np
import pytest
from taproute.plugins import Move
from taproute.sampling.engine import Chain, Engine

from tests.sampling.counter import Counter


def chain(blocks, keep=lambda *_: None):
    return Chain(0, blocks, {"a": 0, "b": 0}, np.random.default_rng(0), keep)


def run(chains, warmup, draws=1):
    engine = Engine(warmup)
    engine.advance(chains, engine.sweeps_for(draws), workers=len(chains))


def test_blocks_run_in_order_and_only_sweeps_after_warm_up_are_kept():
    blocks = [Counter("first", ("a",)), Counter("second", ("b",))]
    kept = []

    def keep(snapshot, stats):
        if stats:
            kept.append((snapshot.state, stats))

    run([chain(blocks, keep)], warmup=2)
    assert kept == [({"a": 12, "b": 20}, {"first_calls": 3, "second_calls": 3})]
    assert blocks[0].warmups == [0, 1, None]


def test_a_block_cannot_write_what_it_does_not_own():
    blocks = [Counter("greedy", ("a",), writes=("a", "b")), Counter("other", ("b",))]
    with pytest.raises(RuntimeError, match=r"'greedy' changed \['b'\]"):
        run([chain(blocks)], warmup=1)


def test_one_chains_failure_ends_the_others():
    class Endless(Counter):
        def step(self, state, rng, warmup):
            return Move({})

    chains = [chain([Endless("ok", ("a", "b"))]), chain([Counter("bad", ("a", "b"), fails_at=3)])]
    with pytest.raises(ZeroDivisionError):
        run(chains, warmup=10**12)
