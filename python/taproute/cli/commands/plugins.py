import json
import sys
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import taproute
from taproute.cli.options import AsJson, Overwrite


def plugins(as_json: AsJson = False) -> None:
    """List every kind that a spec can name, with its options and where it comes from."""
    from taproute.spec.kinds import plugin_failures

    kinds = taproute.list_plugins()
    if as_json:
        print(json.dumps(kinds.to_dicts(), indent=2))
    for (seam,), own in () if as_json else kinds.group_by("seam", maintain_order=True):
        print(seam.replace("_", " "))
        for kind, options, origin, version in own.select(
            "kind", "options", "origin", "version"
        ).rows():
            start = f"  {kind:22} {origin} {version or ''}".ljust(42) + " "
            print(
                textwrap.fill(
                    ", ".join(options) or "(no options)",
                    100,
                    initial_indent=start,
                    subsequent_indent=" " * 43,
                )
            )
    for failure in plugin_failures():
        print(f"WARNING: {failure}", file=sys.stderr)


def schema(
    out: Annotated[Path | None, typer.Option(help="A file to write, in place of printing.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Print JSON Schema for spec files, plugins included, for completion in editors."""
    from taproute.tables.writing import new_file

    text = json.dumps(taproute.schema(), indent=2)
    if out is None:
        print(text)
        return
    with new_file(out, overwrite) as draft:
        draft.write_text(text + "\n", encoding="utf-8")
