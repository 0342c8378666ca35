"""A stand-in block, for tests of the engine and the schedule."""

from taproute.plugins import Block, Move


class Counter(Block):
    """Sets what it writes to one more than the sum of the state, and notes each call."""

    def __init__(self, name, owns, writes=None, fails_at=None):
        self.name = name
        self.owns = owns
        self.writes = writes or owns
        self.fails_at = fails_at
        self.warmups = []

    def step(self, state, rng, warmup):
        if len(self.warmups) == self.fails_at:
            raise ZeroDivisionError
        self.warmups.append(warmup and warmup.sweep)
        values = dict.fromkeys(self.writes, sum(state.values()) + 1)
        return Move(values, {"calls": len(self.warmups)})
