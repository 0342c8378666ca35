"""`list_plugins`: the kinds that a spec may name."""

import polars as pl

from taproute.plugins.registry import registry
from taproute.spec.kinds import summary_line


def list_plugins() -> pl.DataFrame:
    """A row for each kind: its `seam`, `options`, `origin`, `version` and `summary`."""
    rows = []
    for offer in registry().offers():
        rows.append(
            {
                "seam": offer.hook.removeprefix("taproute_"),
                "kind": offer.kind,
                "options": [name for name in offer.plugin_class.model_fields if name != "kind"],
                "origin": offer.origin,
                "version": offer.version,
                "summary": summary_line(offer.plugin_class),
            }
        )
    columns = dict.fromkeys(["seam", "kind", "options", "origin", "version", "summary"], pl.String)
    return pl.DataFrame(rows, columns | {"options": pl.List(pl.String)})
