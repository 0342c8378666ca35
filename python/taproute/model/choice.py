"""Built-in choice models."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from taproute.arrays import Floats
from taproute.plugins import ChoiceModel, ChoiceSets, hookimpl


class Logit(ChoiceModel):
    """Multinomial logit."""

    kind: Literal["logit"] = "logit"

    def log_shares(
        self, utility: Floats, sets: ChoiceSets
    ) -> tuple[Floats, Callable[[Floats], Floats]]:
        log_share = sets.log_softmax(utility)

        def pullback(gradient: Floats) -> Floats:
            return gradient - np.exp(log_share) * np.bincount(sets.cell, gradient)[sets.cell]

        return log_share, pullback


@hookimpl
def taproute_choice_models() -> list[type[ChoiceModel]]:
    return [Logit]
