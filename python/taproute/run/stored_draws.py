"""A finished run's draws, in the form that the model takes."""

import numpy as np

from taproute.arrays import Floats
from taproute.model.draw import Draw
from taproute.run.folder import Run, open_posterior, stored_values

_DRAWS_AT_ONCE = 50


def stored_draws(run: Run, most: int = 200) -> list[Draw]:
    """At most so many, evenly spaced over the chains."""
    draws = []
    with open_posterior(run) as posterior:
        sigma, baseline, parameter = (
            posterior[name][:] for name in ("sigma", "baseline", "parameter")
        )
        names, length = stored_values(posterior["parameter_name"]), sigma.shape[1]
        total = len(sigma) * length
        for position in np.linspace(0, total, min(most, total), endpoint=False, dtype=int):
            at = divmod(position, length)
            seconds, tastes = (posterior[name][at] for name in ("cost", "coefficient"))
            tastes = tastes.reshape(len(tastes), -1, tastes.shape[-1])
            parameters = dict(zip(names, parameter[at].tolist(), strict=True))
            draws.append(
                Draw(
                    seconds.T.astype(float, "C"),
                    sigma[at],
                    tastes.T.astype(float, "C"),
                    baseline[at],
                    parameters,
                )
            )
    return draws


def summed_draws(run: Run, name: str, membership: Floats | None = None) -> Floats:
    """[draw, item, period]: every draw of a flow, times an [interval, period] matrix.

    Without one, the only period is the whole day."""
    with open_posterior(run) as posterior:
        variable = posterior[name]
        membership = np.ones((variable.shape[-1], 1)) if membership is None else membership
        return np.concatenate(
            [
                variable[chain, first : first + _DRAWS_AT_ONCE] @ membership
                for chain in range(variable.shape[0])
                for first in range(0, variable.shape[1], _DRAWS_AT_ONCE)
            ]
        )
