"""What a run in the making aims for, and what it must not be resumed without."""

import hashlib
import json
import shutil
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from taproute.errors import InputError
from taproute.fitting.inputs import Inputs
from taproute.run.saving import save_model
from taproute.spec.spec import Spec
from taproute.storage.durable import damaged, write_json
from taproute.storage.workspace import PLAN

CHECKPOINT_VERSION = 1
_WHEN_TO_STOP = ("draws", "min_ess", "max_r_hat", "max_draws")
_FREE_TO_CHANGE = (
    "simulate.",
    *(f"sampler.{key}" for key in (*_WHEN_TO_STOP, "max_minutes", "threads")),
)
_CHANGES_SHOWN = 4


def flattened(content: Any, key: str = "") -> dict[str, Any]:
    if not isinstance(content, dict):
        return {key: content}
    return {
        path: value
        for name, own in content.items()
        for path, value in flattened(own, f"{key}.{name}".lstrip(".")).items()
    }


def _digest(*parts: Any) -> str:
    digest = hashlib.sha1(usedforsecurity=False)
    for part in parts:
        digest.update(np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else part)
    return digest.hexdigest()


def identity_of(inputs: Inputs) -> dict[str, Any]:
    """Every setting and file on which the draws depend."""
    trips, folder = inputs.trips, Path(tempfile.mkdtemp(prefix="taproute-"))
    try:
        settings = flattened(save_model(inputs.model, folder, "trips"))
        files = {
            f"the file {path.name}": _digest(path.read_bytes())
            for path in sorted((folder / "network").iterdir())
        }
    finally:
        shutil.rmtree(folder)
    groups = [] if trips.group is None else [trips.group.cast(pl.String).rank("dense").to_numpy()]
    paths = inputs.model.paths.routes
    return {
        **{key: value for key, value in settings.items() if not key.startswith(_FREE_TO_CHANGE)},
        **files,
        "the trips": _digest(
            trips.origin, trips.destination, trips.tap_in, trips.seconds, inputs.held_out, *groups
        ),
        "the path sets": _digest(paths.path_starts, paths.path_legs),
    }


def stopping_rule(spec: Spec) -> dict[str, Any]:
    return {key: getattr(spec.sampler, key) for key in _WHEN_TO_STOP}


@dataclass
class Plan:
    identity: dict[str, Any]
    rule: dict[str, Any]
    warmup: int
    draws: int
    """The next point at which the chains are looked at together."""
    facts: dict[str, Any]
    seconds: dict[str, float]
    """Spent so far, by stage."""
    cut_short: bool = False
    version: int = CHECKPOINT_VERSION

    @classmethod
    def read(cls, folder: Path) -> "Plan":
        try:
            content = json.loads((folder / PLAN).read_text("utf-8"))
            if content["version"] != CHECKPOINT_VERSION:
                raise InputError(
                    f"{folder}: another release of Taproute made its checkpoints. "
                    "Resume it with that release, or fit again with --overwrite."
                )
            return cls(**content)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise damaged(folder / PLAN, error) from None

    def write(self, folder: Path) -> None:
        write_json(folder / PLAN, asdict(self))

    def require_same(self, identity: dict[str, Any], out: Path) -> None:
        def change(key: str) -> str:
            before, now = (own.get(key, "not set") for own in (self.identity, identity))
            is_digest = key.startswith("the ")
            return f"{key} changed" if is_digest else f"{key} was {before!r} and is now {now!r}"

        keys = dict.fromkeys([*self.identity, *identity])
        changes = [change(key) for key in keys if self.identity.get(key) != identity.get(key)]
        if changes:
            more = f", and {len(changes) - _CHANGES_SHOWN} more" * (len(changes) > _CHANGES_SHOWN)
            raise InputError(
                f"{out}: cannot resume, because {'; '.join(changes[:_CHANGES_SHOWN])}{more}. "
                "Undo that, or fit into another folder."
            )
