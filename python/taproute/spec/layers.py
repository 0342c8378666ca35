"""`extends`: a spec is a stack of layers, each overriding the one below."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from taproute import limits
from taproute.errors import InputError, suggest
from taproute.plugins.sampler import Sampler
from taproute.spec.data import Data
from taproute.spec.files import presets, read_spec_file

FROM_PYTHON = "spec"
FILE_SECTIONS = ("utility", "evidence")
"""Those whose entries may each name a `file`."""
_FILE_KEYS = ("network", "trips", "paths")
_SHARED_OPTIONS = ("prior", "dynamics", "log_sigma", "log_sigma_of", "sign", "rounding_seconds")
# Tables whose keys the user names. There, `false` removes an inherited entry.
_NAMED_ENTRIES = ("utility", "evidence", "extra", "log_sigma_of", "sigma", "baseline")


@dataclass(frozen=True)
class Layer:
    source: str
    content: dict[str, Any]

    def depth_of(self, keys: Sequence[str | int]) -> int:
        """How many of these nested keys the layer has."""
        node: Any = self.content
        for depth, key in enumerate(keys):
            node = dict(enumerate(node)) if isinstance(node, list) else node
            if not isinstance(node, dict) or key not in node:
                return depth
            node = node[key]
        return len(keys)


def _plain(value: Any) -> Any:
    """Nested dictionaries, from sections given as objects."""
    if isinstance(value, BaseModel):
        value = (
            {key: item for key, item in value if key in value.model_fields_set}
            if isinstance(value, Data)
            else dict(value)
        )
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value


def _file_keys(content: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Each table that names a file, with the key under which it does."""
    places = [(content.get("data"), key) for key in _FILE_KEYS]
    for section in FILE_SECTIONS:
        entries = content.get(section)
        places += (
            [(entry, "file") for entry in entries.values()] if isinstance(entries, dict) else []
        )
    return [
        (table, key)
        for table, key in places
        if isinstance(table, dict) and isinstance(table.get(key), str | os.PathLike)
    ]


def stack(
    content: Mapping[str, Any], path: Path | None = None, above: tuple[Path, ...] = ()
) -> list[Layer]:
    """The layers that `content` stands on, lowest first, then its own."""
    source, folder = (str(path), path.parent) if path else (FROM_PYTHON, Path())
    own = _plain(content)
    for table, key in _file_keys(own):
        table[key] = (folder / Path(table[key]).expanduser()).absolute()
    if isinstance(data := own.get("data"), dict) and isinstance(data.get("trips"), list | tuple):
        data["trips"] = [
            (folder / Path(str(name)).expanduser()).absolute() for name in data["trips"]
        ]
    own.pop("$schema", None)
    parent = own.pop("extends", "default")
    if parent is False:
        return [Layer(source, own)]
    if not isinstance(parent, str | os.PathLike):
        raise InputError(f"{source}: extends: {parent!r} is not a preset, a file name or false.")
    parent_path = presets().get(parent) if isinstance(parent, str) else None
    parent_path = parent_path or folder / Path(parent).expanduser()
    if not parent_path.is_file() and (path or isinstance(parent, str)):
        raise InputError(
            f"{source}: extends: {str(parent)!r} is neither a preset nor a file. "
            + suggest(str(parent), presets())
        )
    if len(above) > limits.SPEC_DEPTH:
        raise InputError(
            f"{source}: extends: over {limits.SPEC_DEPTH} files deep, which is the limit. "
            "Merge some."
        )
    if (resolved := parent_path.resolve()) in above:
        raise InputError(f"{source}: extends: {str(parent)!r} leads back here. Break the circle.")
    return [
        *stack(read_spec_file(parent_path), parent_path, (*above, resolved)),
        Layer(source, own),
    ]


def merge(lower: Mapping[str, Any], upper: Mapping[str, Any], name: str = "") -> dict[str, Any]:
    if "kind" in lower and upper.get("kind", lower["kind"]) != lower["kind"]:
        # Another kind has other options. Only those that every kind of the seam has carry over.
        shared = Sampler.model_fields if name == "sampler" else _SHARED_OPTIONS
        lower = {key: value for key, value in lower.items() if key in shared}
    merged = dict(lower)
    for key, value in upper.items():
        inherited = merged.get(key)
        if value is False and key in merged and name in _NAMED_ENTRIES:
            del merged[key]
        elif isinstance(value, dict) and isinstance(inherited, dict):
            merged[key] = merge(inherited, value, key)
        else:
            merged[key] = value
    return merged
