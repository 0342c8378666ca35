import numpy as np
import pytest
from taproute import InputError
from taproute.plugins import Block, Move
from taproute.sampling.engine import Chain, Engine
from taproute.sampling.schedule import check_schedule


class Counter(Block):
    def __init__(self, name, owns, writes=None, fails_at=None):
        self.name, self.owns, self.writes, self.fails_at = name, owns, writes or owns, fails_at
        self.warmups = []

    def step(self, state, rng, warmup):
        if len(self.warmups) == self.fails_at:
            raise ZeroDivisionError
        self.warmups.append(warmup and warmup.sweep)
        return Move(
            dict.fromkeys(self.writes, sum(state.values()) + 1), {"calls": len(self.warmups)}
        )


def chain(blocks, keep=lambda *_: None):
    return Chain(0, blocks, {"a": 0, "b": 0}, np.random.default_rng(0), keep)


def run(chains, warmup, draws=1):
    Engine(warmup).advance(chains, Engine(warmup).sweeps_for(draws), workers=len(chains))


def test_blocks_run_in_order_and_only_sweeps_after_warm_up_are_kept():
    kept, blocks = [], [Counter("first", ("a",)), Counter("second", ("b",))]
    run([chain(blocks, lambda made, stats: stats and kept.append((made.state, stats)))], warmup=2)
    assert kept == [({"a": 12, "b": 20}, {"first_calls": 3, "second_calls": 3})]
    assert blocks[0].warmups == [0, 1, None]


@pytest.mark.parametrize(
    ("owned", "message"),
    [
        (["a"], "no block owns the variable 'b'"),
        (["ab", "b"], "'b' is owned by 'ab' and 'b'"),
        (["abc"], "owns 'c', which is not in the model"),
    ],
)
def test_each_variable_needs_exactly_one_owner(owned, message):
    with pytest.raises(InputError, match=message):
        check_schedule([Counter(names, tuple(names)) for names in owned], ["a", "b"])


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
