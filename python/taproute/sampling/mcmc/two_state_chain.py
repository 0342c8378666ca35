"""An exact draw from a Markov chain of two states, by forward filtering and backward sampling.

The states s_t are 0 or 1, and have the joint law

    log p(s) = sum_t a_t(s_t) + sum_t b_t(s_t, s_{t+1}) + constant

The forward pass sums out the earlier states, and the backward pass draws each given the next:

    m_{t+1}(j) = a_{t+1}(j) + log sum_i exp(m_t(i) + b_t(i, j)),    m_0 = a_0
    log p(s_t = i | s_{t+1}) = m_t(i) + b_t(i, s_{t+1}) + constant

See Chib (1996), "Calculating posterior distributions and modal estimates in Markov mixture models".
"""

import math

import numpy as np

from taproute.arrays import Bools, Floats


def draw_two_state_chain(
    log_weights: Floats, log_transitions: Floats, rng: np.random.Generator
) -> Bools:
    """`log_weights` is a, as [t, state]. `log_transitions` is b, as [t, state, next state]."""
    length = len(log_weights)
    # In plain floats, as numpy is slow on arrays of two.
    filtered = log_weights.tolist()
    transitions = log_transitions.tolist()
    for t, transition in enumerate(transitions):
        for state in (0, 1):
            from_zero = filtered[t][0] + transition[0][state]
            from_one = filtered[t][1] + transition[1][state]
            log_sum = max(from_zero, from_one) + math.log1p(math.exp(-abs(from_zero - from_one)))
            filtered[t + 1][state] += log_sum

    # A logistic variate falls below some log odds with the probability that they stand for.
    thresholds = rng.logistic(size=length).tolist()
    states = [False] * length
    for t in reversed(range(length)):
        log_odds = filtered[t][1] - filtered[t][0]
        if t + 1 < length:
            next_state = states[t + 1]
            log_odds += transitions[t][1][next_state] - transitions[t][0][next_state]
        states[t] = thresholds[t] < log_odds
    return np.array(states)
