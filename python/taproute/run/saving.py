"""The copy of a spec and its network that an output folder keeps."""

from pathlib import Path
from typing import Any

import tomli_w

from taproute.model.model import Model
from taproute.network.paths.path_set import PathSet
from taproute.network.paths.table import paths_table
from taproute.network.sources import write_network
from taproute.run.folder import SPEC
from taproute.spec.layers import FILE_SECTIONS
from taproute.spec.spec import Spec, resolved_settings
from taproute.storage.durable import replacing
from taproute.tables.unpacking import File
from taproute.tables.writing import write_csv


def save_model(model: Model, folder: Path, trips: str, only_spec: bool = False) -> dict[str, Any]:
    return save_spec(
        model.spec, model.paths, folder, trips, bool(model.factorisation.groups), only_spec
    )


def save_spec(
    spec: Spec, paths: PathSet, folder: Path, trips: str, grouped: bool, only_spec: bool = False
) -> dict[str, Any]:
    """Writes `spec.toml` and the network, so that the folder depends on nothing outside it."""
    data = dict[str, Any](network="network", trips=trips)
    data |= {"paths": "network/paths.csv"} if spec.data.paths else {}
    data |= {"columns": {"group": "group"}} if grouped else {}
    content = resolved_settings(
        spec, **data, **({"encoding": spec.data.encoding} if spec.data.encoding else {})
    )
    entries = [
        entry for section in FILE_SECTIONS for entry in content[section].values() if "file" in entry
    ]
    sources = [Path(entry["file"]) for entry in entries]
    for number, (entry, source) in enumerate(zip(entries, sources, strict=True), start=1):
        entry["file"] = f"network/{number}-{source.name.removeprefix(f'{number}-')}"
    if not only_spec:
        write_network(paths.network, folder / "network")
        if spec.data.paths:
            write_csv(paths_table(paths), folder / data["paths"])
        for entry, source in zip(entries, sources, strict=True):
            (folder / entry["file"]).write_bytes(File(source).content())
    with replacing(folder / SPEC) as stream:
        tomli_w.dump(content, stream)
    return content
