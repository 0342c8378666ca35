"""The prior on the coefficient tensor."""

import numpy as np
import pytest

from tests.support import town_model


@pytest.mark.parametrize(
    ("preset", "varies"),
    [
        ("paper-static", [0, 0]),
        ("paper-spatial", [0, 1]),
        ("paper-temporal", [1, 0]),
        ("paper", [1, 1]),
    ],
)
def test_presets_vary_over_their_own_axes_by_about_the_same_amount(preset, varies):
    factorisation = town_model(extends=preset).factorisation
    rng = np.random.default_rng(0)
    states = [factorisation.draw(rng) for _ in range(1500)]
    swings = np.array([factorisation.tensor(state) - state["baseline"] for state in states])
    assert [np.ptp(swings, axis=axis).max() > 1e-9 for axis in (1, 2)] == varies
    if factorisation.term_covariance:
        # K_U has no finite variance, so a sample's sd never settles. Put it at its mean, 0.5.
        sds = np.sqrt([np.diag(state["term_covariance"]) / 0.5 for state in states])
        swings /= sds[:, None, None]
    assert swings.std() == pytest.approx(0.081 if any(varies) else 0, rel=0.1)
