"""Two built-ins written again as numpy plugins, so that `speed.py` can time what a plugin costs."""

from collections.abc import Callable

import numpy as np
from taproute.plugins import Axis, ChoiceModel, ChoiceSets, Kernel


class PlainKernel(Kernel):
    """The paper's squared exponential kernel over intervals."""

    kind: str = "plain_kernel"

    def matrix(self, axis: Axis) -> np.ndarray:
        gap_minutes = np.subtract.outer(axis.minutes, axis.minutes)
        return 0.004 * np.exp(-0.5 * (gap_minutes / 90) ** 2)


class PlainLogit(ChoiceModel):
    """Multinomial logit, with its pullback."""

    kind: str = "plain_logit"

    def log_shares(self, utility: np.ndarray, sets: ChoiceSets) -> tuple[np.ndarray, Callable]:
        log_share = sets.log_softmax(utility)

        def pullback(grad_log_share: np.ndarray) -> np.ndarray:
            return grad_log_share - np.exp(log_share) * sets.total(grad_log_share)

        return log_share, pullback
