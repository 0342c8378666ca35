"""Describes the installed Taproute's public surface. See docs/compatibility.md.

python -m tests.compatibility.surface tests/compatibility/releases/VERSION
"""

import ast
import re
import sys
from pathlib import Path

import taproute

from tests.compatibility.commands import command_entries
from tests.compatibility.entries import IMPORTS, SURFACE, write_entries
from tests.compatibility.python_api import python_entries
from tests.compatibility.spec_keys import spec_entries


def describe_surface():
    return dict([*python_entries(), *command_entries(), *spec_entries()])


def shown_imports(checkout):
    """Every import from Taproute in a checkout's README, docs and examples, one name at a time."""
    sources = [path.read_text("utf-8") for path in checkout.glob("examples/*/*.py")]
    for page in [checkout / "README.md", *checkout.glob("docs/*.md")]:
        sources += re.findall(r"(?ms)^```python.*?\n(.*?)^```", page.read_text("utf-8"))
    statements = set()
    for source in sources:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                statements.update(f"import {alias.name}" for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                statements.update(f"from {node.module} import {alias.name}" for alias in node.names)
    return sorted(line for line in statements if re.match(r"\w+ taproute\b", line))


def write_snapshot(folder):
    folder.mkdir(parents=True)  # A release's snapshot is never replaced.
    write_entries(describe_surface(), folder / SURFACE)
    imports = shown_imports(checkout=Path(taproute.__file__).parents[2])
    (folder / IMPORTS).write_text("\n".join(imports) + "\n", "utf-8", newline="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_snapshot(Path(sys.argv[1]))
