"""The grids of the MovingAI benchmarks: movingai.com/benchmarks/formats.html."""

import re
from pathlib import Path

import numpy as np

from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits
from dpddp_ray.mission.maps.grids import Grid, refuse_too_large
from dpddp_ray.mission.text import quoted, read_text

_PASSABLE, _BLOCKED = ".GS", "@OTW"  # ground and swamp; out of bounds, trees, and water, which no ground leads into
_HEADER = re.compile(
    r"\s*(?:type\s+\S+\s+)?(height|width)\s+(\d{1,12})\s+(?!\1)(height|width)\s+(\d{1,12})\s+map\s+", re.I
)


def read_movingai(path: Path, cell: float) -> Grid:
    """The cell in column c and row r is centred at x = c * cell, y = r * cell."""
    text = read_text(path, limits.MAP_BYTES)
    if not (header := _HEADER.match(text)):
        raise InputError(f"{path}:1: a MovingAI grid begins with four lines: type octile, height H, width W and map")
    sizes = {header[1].lower(): int(header[2]), header[3].lower(): int(header[4])}
    width, height = sizes["width"], sizes["height"]
    try:
        refuse_too_large(width, height)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    rows = [row.strip() for row in text[header.end() :].rstrip().split("\n", height)]
    for line, row in enumerate(rows[:height], start=header[0].count("\n") + 1):
        if strange := row.strip(_PASSABLE + _BLOCKED):
            terrains = f"free cells are {' '.join(_PASSABLE)} and blocked ones {' '.join(_BLOCKED)}"
            raise InputError(f"{path}:{line}: unknown terrain {quoted(strange[0])}; {terrains}")
        if len(row) != width:
            raise InputError(
                f"{path}:{line}: the row has {len(row):,} cells, but the header gives a width of {width:,}"
            )
    if len(rows) != height:
        count = "more" if len(rows) > height else f"only {len(rows):,}"
        raise InputError(f"{path}: the header gives a height of {height:,}, but there are {count} rows")
    letters = np.frombuffer("".join(rows).encode(), np.uint8).reshape(height, width)
    blocks = np.isin(np.arange(256), list(_BLOCKED.encode()))
    return Grid(blocks[letters], [[-cell / 2, -cell / 2], [cell, 0.0], [0.0, cell]])
