"""The shape of the law of travel times, in quantities that the trips identify.

Many settings of a law's parameters can make nearly the same shape, so chains may disagree on them
harmlessly. What they must agree on is the distribution. For a path with the mean m and a typical sd
s, it is followed through the chance that a time is under m + k s, at a few values of k.
"""

import numpy as np
import polars as pl
from scipy.special import ndtr

from taproute.arrays import Floats
from taproute.model.travel_time.law_parts import expand
from taproute.run.chain_draws import Draws
from taproute.run.labels import Dimension
from taproute.run.statistics import Statistics

_TYPICAL_SD_SECONDS = 180.0
_SDS_FROM_MEAN = np.array([-1.5, 0, 2])

LAW_SHAPE_AXES = [
    Dimension("measure", pl.DataFrame({"measure": ["quick tail", "middle", "slow tail"]}))
]


def law_shape(parts: Floats) -> Floats:
    """The chances above, for a [part, field] law."""
    path_variance = np.array(_TYPICAL_SD_SECONDS**2)
    mean, variance, log_weight = expand(parts, np.zeros(()), path_variance, np.zeros(()))
    seconds = _TYPICAL_SD_SECONDS * _SDS_FROM_MEAN[:, None]
    return ndtr((seconds - mean) / np.sqrt(variance)) @ np.exp(log_weight)


def law_shape_statistics(draws: Draws) -> Statistics:
    model = draws.posterior.model
    names = list(model.parameters(draws.last_state))
    parameters = draws.read("parameter")
    shapes = np.empty((*parameters.shape[:2], len(_SDS_FROM_MEAN)))
    for chain, draw in np.ndindex(parameters.shape[:2]):
        values = dict(zip(names, parameters[chain, draw].tolist(), strict=True))
        shapes[chain, draw] = law_shape(model.dispersion.parts(values))
    return Statistics.from_draws(shapes)
