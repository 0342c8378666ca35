"""`schema`: what a spec may say, for an editor to complete and check."""

from typing import Any

from taproute.spec.json_schema import spec_schema


def schema() -> dict[str, Any]:
    """JSON Schema for a spec file, with every installed plugin's options."""
    return spec_schema()
