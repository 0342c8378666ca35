"""A feed's files, wherever in a zip or a folder they lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

import polars as pl

from taproute.errors import InputError
from taproute.tables.sources import column_named, open_tables
from taproute.tables.strict import missing_column
from taproute.tables.unpacking import File, members
from taproute.tables.values import OVERFLOW, ROW, cleaned

_MARKER = "stop_times.txt"


@dataclass(frozen=True)
class Feed:
    path: Path
    files: dict[str, File]

    @classmethod
    def find(cls, path: Path) -> "Feed | None":
        if path.is_dir():
            files = [
                File(own)
                for depth in ("*", "*/*", "*/*/*")
                for own in path.glob(f"{depth}.[tT][xX][tT]")
            ]
        else:
            files = members(path) if File(path).head().startswith(b"PK") else []
        homes = sorted(
            {PurePath(str(file)).parent for file in files if file.name.lower() == _MARKER},
            key=lambda home: len(home.parts),
        )
        if len(homes) > 1 and len(homes[0].parts) == len(homes[1].parts):
            raise InputError(
                f"{path}: it holds more than one feed ({homes[0].name} and {homes[1].name}). "
                "Name one."
            )
        if not homes:
            return None
        return cls(
            path,
            {file.name.lower(): file for file in files if PurePath(str(file)).parent == homes[0]},
        )

    def has(self, name: str) -> bool:
        return name in self.files and len(self.files[name].head().strip()) > 3

    def chunks(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """Trimmed text with `ROW`, less blank rows. Absent optional columns are empty."""
        if not self.has(name):
            raise InputError(
                f"{self.path}: the feed has no {name}, which GTFS requires. Download it again."
            )
        (table,) = open_tables(self.files[name], [*required, *optional])
        found = {key: own for key in (*required, *optional) if (own := column_named(table, key))}
        for key in set(required) - set(found):
            raise missing_column(table, key, "GTFS requires it.")
        absent = {key: pl.lit(None, pl.String) for key in optional if key not in found}
        for chunk in table.chunks(list(found.values())):
            texts = chunk.drop(OVERFLOW).select(
                ROW, **{key: cleaned(pl.col(own)) for key, own in found.items()}
            )
            yield texts.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null())).with_columns(
                **absent
            )

    def table(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> pl.DataFrame:
        return pl.concat(self.chunks(name, required, optional))

    def optional_table(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> pl.DataFrame:
        if self.has(name):
            return self.table(name, required, optional)
        return pl.DataFrame(
            schema={ROW: pl.UInt32} | dict.fromkeys([*required, *optional], pl.String)
        )

    def parsed(
        self,
        name: str,
        table: pl.DataFrame,
        column: str,
        value: pl.Expr,
        form: str,
        may_be_empty: bool = False,
    ) -> pl.Series:
        """The column as `value` reads it. One that it cannot read is an error."""
        values = table.select(value.alias(column)).to_series()
        faulty = values.is_null() & (table[column].is_not_null() | (not may_be_empty))
        for row, text in table.filter(faulty).select(ROW, column).head(1).rows():
            raise InputError(
                f"{self.files[name]}, row {row}: {column} {text or ''!r} is not {form}. "
                "Correct the feed."
            )
        return values

    def clock(
        self, name: str, table: pl.DataFrame, column: str, may_be_empty: bool = False
    ) -> pl.Series:
        """Seconds after the service day's midnight, which may pass 24 hours."""
        parts = pl.col(column).str.extract_groups(r"^(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?$").struct
        hour, minute, second = (parts[at].cast(pl.Float64) for at in range(3))
        return self.parsed(
            name,
            table,
            column,
            hour * 3600 + minute * 60 + second.fill_null(0),
            "a time as HH:MM:SS",
            may_be_empty,
        )

    def number(
        self, name: str, table: pl.DataFrame, column: str, may_be_empty: bool = False
    ) -> pl.Series:
        value = pl.col(column).cast(pl.Float64, strict=False)
        return self.parsed(
            name, table, column, pl.when(value.is_finite()).then(value), "a number", may_be_empty
        )

    def date(self, name: str, table: pl.DataFrame, column: str) -> pl.Series:
        value = pl.col(column).str.replace_all("-", "").str.to_date("%Y%m%d", strict=False)
        return self.parsed(name, table, column, value, "a date as YYYYMMDD")
