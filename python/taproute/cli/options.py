"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A spec in TOML, YAML or JSON.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
OtherTrips = Annotated[Path | None, typer.Option("--trips", help="Score these trips instead.")]
Out = Annotated[Path, typer.Option("--out", help="The folder to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output in --out.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Encoding = Annotated[str | None, typer.Option(help="Of files that are not Unicode, such as gbk.")]
