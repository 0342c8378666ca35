"""An invented network of about the paper's size: 87 stations on 10 lines."""

from pathlib import Path

import numpy as np
import polars as pl

LINES, STOPS, GRID = 10, 12, 17


def write_metro(folder: Path, seed: int = 4) -> Path:
    """Each line wanders across a grid, and meets the others where they share a square."""
    rng, rows, built = np.random.default_rng(seed), [], [(GRID // 2, GRID // 2)]
    for line in range(LINES):
        angle = np.pi * (line / LINES + rng.uniform(-0.05, 0.05))
        through, before = np.array(built[rng.integers(len(built))]), rng.integers(3, STOPS - 3)
        heading = np.array([np.cos(angle), np.sin(angle)])
        steps = np.arange(STOPS)[:, None] - before
        stops = [
            tuple(stop)
            for stop in np.rint(through + steps * heading / np.abs(heading).max())
            .astype(int)
            .tolist()
        ]
        built += stops[2:-2]
        rows += [
            (f"L{line + 1}", at + 1, f"{x}/{y}", int(rng.integers(90, 200)) if at else None)
            for at, (x, y) in enumerate(stops)
        ]
    folder.mkdir(parents=True, exist_ok=True)
    pl.DataFrame(rows, ["line", "sequence", "station", "run_seconds"], orient="row").write_csv(
        folder / "lines.csv"
    )
    return folder
