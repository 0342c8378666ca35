"""`taproute plugins` and `taproute schema`: what a spec may name."""

import json
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import taproute
from taproute.cli.options import AsJson, Overwrite
from taproute.cli.printing import WIDTH

_OPTIONS_INDENT = 43


def plugins(as_json: AsJson = False) -> None:
    """List every kind that a spec can name, with its options and where it comes from."""
    from taproute.spec.kinds import plugin_failures

    kinds = taproute.list_plugins()
    if as_json:
        print(json.dumps(kinds.to_dicts(), indent=2))
    else:
        for (seam,), seam_kinds in kinds.group_by("seam", maintain_order=True):
            print(seam.replace("_", " "))
            for kind in seam_kinds.to_dicts():
                print(_describe_kind(kind))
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


def _describe_kind(kind: dict[str, Any]) -> str:
    """A kind's name and origin, with its options wrapped beside them."""
    heading = f"  {kind['kind']:22} {kind['origin']} {kind['version'] or ''} "
    return textwrap.fill(
        ", ".join(kind["options"]) or "(no options)",
        WIDTH,
        initial_indent=heading.ljust(_OPTIONS_INDENT),
        subsequent_indent=" " * _OPTIONS_INDENT,
    )
