"""The form of a surface, and of its file.

A surface maps the name of each public thing to a dictionary of facts about it. A thing within
another is named after it: "taproute.fit > resume" is a parameter of "taproute.fit".
"""

import json
from pathlib import Path

from pydantic_core import to_jsonable_python

RELEASES = Path(__file__).parent / "releases"
SURFACE = "surface.json"
IMPORTS = "imports.txt"
_WITHIN = " > "


def child(owner, name):
    return f"{owner}{_WITHIN}{name}"


def owner_of(name):
    """The name of the entry that holds this one, or "" if there is none."""
    return name.rpartition(_WITHIN)[0]


def plain(value):
    """A default value, as JSON would hold it."""
    return to_jsonable_python(value, serialize_unknown=True)


def write_entries(entries, path):
    """Writes JSON with an entry on each line, so that it can be searched and compared."""
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8", newline="\n")


def read_entries(path):
    return json.loads(path.read_text("utf-8"))
