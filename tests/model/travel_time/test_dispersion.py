"""What the rounding of tap times adds to the law."""

import numpy as np
import pytest
from taproute.inputs.trips.times import rounding_step
from taproute.model.travel_time.law_parts import expand

from tests.support import town_model


def test_rounding_is_detected_and_adds_the_variance_that_it_causes():
    rng = np.random.default_rng(0)
    tap_in = rng.uniform(0, 3600, 100_000)
    seconds = rng.normal(600, 40, 100_000)
    rounded = 60 * ((tap_in + seconds) // 60 - tap_in // 60)
    assert rounding_step(rounded) == 60
    assert rounding_step(rounded / 2) == 30
    assert rounding_step(seconds.round()) == 0
    assert rounding_step(rounded[:5]) == 0

    law = town_model(extends="paper", travel_time={"rounding_seconds": 60}).dispersion.parts({})
    _, variance, _ = expand(law, np.array(600.0), np.array(1600.0), np.array(0.0))
    assert variance == pytest.approx(rounded.var(), rel=0.02)
