"""What is kept of each draw, including the flows from drawing every trip's path."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.choice.factors import BASELINE
from taproute.model.flows import Flows
from taproute.model.model import Model
from taproute.model.posterior import Posterior
from taproute.model.travel_time.dispersion import LOG_SIGMA

FLOWS = ("link_flow", "transfer_flow")
_STORED_AS = {"cost": "<f4", "coefficient": "<f4"} | dict.fromkeys(FLOWS, "<i4")


def quantities(model: Model, state: State) -> dict[str, Floats]:
    """What a state means to a user, with intervals on the last axis."""
    tastes, groups = model.coefficients_at(state).T, len(model.factorisation.groups)
    return {
        "cost": model.cost_field.seconds(state)[0].T,
        "coefficient": tastes.reshape(len(tastes), groups, -1, tastes.shape[-1])
        if groups
        else tastes,
        "baseline": state[BASELINE],
        "sigma": np.exp(state[LOG_SIGMA]),
        "parameter": np.array(list(model.parameters(state).values())),
    }


class Recorder:
    """Chains share one."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.model = posterior, posterior.model
        self.flows, rng = (
            Flows(self.model, posterior.likelihood.cells, posterior.likelihood.backend),
            np.random.default_rng(0),
        )
        flows = self.flows.draw(np.zeros(len(posterior.likelihood.cells.row_path)), rng)
        example = quantities(self.model, self.model.starting_state(rng)) | flows
        self.record_type = np.dtype(
            [(name, _STORED_AS.get(name, "<f8"), own.shape) for name, own in example.items()]
        )

    def record(self, state: State, rng: np.random.Generator) -> tuple[bytes, dict[str, Floats]]:
        """One draw as it is stored, and the values of which only a mean and sd are kept."""
        posterior, table, coefficients = (
            self.posterior,
            self.model.table(state),
            self.model.coefficients_at(state),
        )
        seed = int(rng.integers(2**63))
        assigned, unseen, log_share = posterior.likelihood.draw_paths(table, coefficients, seed)
        record = np.zeros((), self.record_type)
        for name, value in (quantities(self.model, state) | self.flows.draw(assigned, rng)).items():
            record[name] = value
        averaged = {f"prior_{name}": flow for name, flow in self.flows.draw(unseen, rng).items()}
        averaged |= {"path_share": np.exp(log_share), "path_flow": assigned}
        if posterior.evidence:
            averaged["evidence"] = posterior.evidence.expected(table, coefficients)
        return record.tobytes(), averaged
