"""Keeps the costs' metric from one sweep to the next, as it is costly to build."""

import numpy as np

from taproute.arrays import State
from taproute.model.likelihood.protocol import Likelihood
from taproute.sampling.metrics.bordered import BorderedMetric
from taproute.sampling.metrics.costs import METRICS

_WEIGHT_KEY = "climbing_weight"
"""The name of `known_paths_weight` in a checkpoint."""


class CostMetricCache:
    """The costs' metric, and its anchor: the state at which it was built.

    Only the anchor is saved, as it is far smaller. After `restore`, the same metric is built from
    it again.
    """

    def __init__(self, likelihood: Likelihood, metric_name: str) -> None:
        self._likelihood = likelihood
        self._build_metric = METRICS[metric_name]
        self._anchor: State = {}
        self._metric: BorderedMetric | None = None

    @property
    def known_paths_weight(self) -> float | None:
        """What a trip counted for in the present metric, if the mode search built it."""
        if _WEIGHT_KEY not in self._anchor:
            return None
        return float(self._anchor[_WEIGHT_KEY])

    def get(
        self, state: State, rebuild: bool, known_paths_weight: float | None = None
    ) -> BorderedMetric:
        """The metric. It is built at `state` if `rebuild` is set, or if there is no anchor yet.

        `known_paths_weight` is as for `Likelihood.information`, and applies to such a new metric.
        """
        if rebuild or not self._anchor:
            self._metric = None
            self._anchor = {name: state[name] for name in self._likelihood.model.variables}
            if known_paths_weight:
                self._anchor[_WEIGHT_KEY] = np.array(known_paths_weight)
        if self._metric is None:
            information = self._likelihood.information(self._anchor, self.known_paths_weight)
            self._metric = self._build_metric(information)
        return self._metric

    def save(self) -> State:
        return dict(self._anchor)

    def restore(self, saved: State) -> None:
        names = (*self._likelihood.model.variables, _WEIGHT_KEY)
        self._anchor = {name: saved[name] for name in names if name in saved}
        self._metric = None
