"""The Jacobian J of `information`, where costs are built from a railway's quantities.

With A the routing, and `slopes_at` giving the derivatives of each cost x and its variance V in
the latent sums z of the quantities,

    dm / dz = A dx / dz
    dv / dz = A dV / dz
    du / dz = sum over terms l of b_l A (diag(W_l) d movement / dz + diag(U_l) d usual wait / dz)

where W and U are the model's attribute weights and wait weights.
"""

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints
from taproute.model.costs.table import CostTable
from taproute.model.likelihood.mixture.pooling import PooledPaths
from taproute.model.model import Model
from taproute.model.railway.derivatives import slopes_at

_LEAST_SLOPE = 0.9
"""The trips say nothing of a latent series while it is under its floor. A metric that believed so
would take far too long a step once the series came back."""


class RailwaySlopes:
    """Each cost's derivatives, averaged over the intervals with some weights."""

    def __init__(self, model: Model, table: CostTable, weights: Floats) -> None:
        assert model.railway
        self._model = model
        slopes = slopes_at(model.railway, table, weights)
        bound_slope = sparse.diags_array(np.sqrt(weights @ table.slope**2).clip(_LEAST_SLOPE))

        costs = len(model.costs)
        by_log_sigma = np.zeros((costs, len(model.dispersion.components)))
        of_movements = weights @ table.variances.by_log_sigma
        by_log_sigma[np.arange(costs), model.component_of_cost] = of_movements
        wait_variance = model.railway.on_costs(table.wait_variance * model.railway.is_running)
        by_log_sigma[:, -1] = 2 * weights @ wait_variance

        no_sigma = sparse.csr_array(by_log_sigma.shape)
        self._of_mean = sparse.hstack([slopes.seconds @ bound_slope, no_sigma], "csr")
        self._of_movement = sparse.hstack([slopes.movement @ bound_slope, no_sigma], "csr")
        self._of_wait = sparse.hstack([slopes.usual_wait @ bound_slope, no_sigma], "csr")
        self._of_variance = sparse.hstack(
            [slopes.variance @ bound_slope, sparse.csr_array(by_log_sigma)], "csr"
        )

    def pair_jacobian(
        self, pooled: PooledPaths, pair_paths: Ints, law_parameters: int
    ) -> sparse.csr_array:
        """J for some pairs, one above the other, with the rows and columns of `information`'s."""
        pairs, paths = pair_paths.shape
        positions = pair_paths.ravel()
        routing = self._model.routing.matrix[pooled.paths[positions]]
        weights = self._model.attribute_weights
        uses = routing.tocoo()
        coefficients = pooled.coefficients[positions[uses.row], : weights.shape[1]]

        def utility_per_second(weights: Floats) -> sparse.csr_array:
            slopes = np.einsum("ek,ek->e", coefficients, weights[uses.col])
            return sparse.csr_array((slopes, (uses.row, uses.col)), routing.shape)

        of_utility = utility_per_second(weights) @ self._of_movement
        of_utility += utility_per_second(self._model.wait_weights) @ self._of_wait
        of_paths = sparse.vstack([routing @ self._of_mean, routing @ self._of_variance, of_utility])
        stacked = sparse.block_diag([of_paths, sparse.eye_array(law_parameters)], "csr")
        # From [entry, pair, path] to each pair's entries in turn, followed by the law's.
        path_rows = np.arange(3 * pairs * paths).reshape(3, pairs, paths).swapaxes(0, 1)
        law_rows = np.tile(3 * pairs * paths + np.arange(law_parameters), (pairs, 1))
        return sparse.csr_array(stacked[np.c_[path_rows.reshape(pairs, -1), law_rows].ravel()])
