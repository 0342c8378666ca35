"""A scenario's file, read and applied to a run's network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from taproute.answers.scenarios.changes import Changed, Changes
from taproute.answers.scenarios.transplant import prior_centres
from taproute.errors import InputError
from taproute.model.model import Model
from taproute.network.paths.legs import shared_tracks
from taproute.spec.files import read_spec_file
from taproute.spec.layers import Layer
from taproute.spec.messages import render
from taproute.storage.output import PathLike


def changed_network(model: Model, change: PathLike | Mapping[str, Any]) -> tuple[Changes, Changed]:
    layer = (
        Layer("change", dict(change))
        if isinstance(change, Mapping)
        else Layer(str(change), read_spec_file(Path(change)))
    )
    try:
        changes = Changes.model_validate(layer.content)
    except ValidationError as error:
        raise InputError(render(error, [layer])) from None
    network, is_ride = model.paths.network, (model.costs["element"] == "ride").to_numpy()
    tracks = shared_tracks(network, model.paths.pooled)
    centres = dict(
        zip(dict.fromkeys(tracks.values()), prior_centres(model)[0, is_ride], strict=True)
    )
    changed = Changed(
        network, {link: own or centres[tracks[link]] for link, own in network.ride_seconds.items()}
    )
    changed.apply(changes, layer.source)
    return changes, changed
