"""A CSV file that stands for one of a mission's lists."""

import logging
from collections.abc import Sequence
from difflib import get_close_matches

from dpddp_ray.errors import InputError, suggest
from dpddp_ray.mission import limits
from dpddp_ray.mission.header import Column
from dpddp_ray.mission.source import Source
from dpddp_ray.mission.tables import Table, read_table
from dpddp_ray.mission.text import quoted


def read_rows(
    key: str, file: str, required: Sequence[Column], known: Sequence[str], reserved: tuple[str, ...], source: Source
) -> Table | None:
    """The file that `key` names, or None once its problems are reported.

    An unknown column is passed over, unless it begins with one of `reserved` or looks like a `known` one.
    """
    if (path := source.file_named((key,), file, f"a list of {key} or the path of a CSV file")) is None:
        return None
    try:
        table = read_table(path, required, ["name"], optional=known, allow_nan=False, most_rows=limits.AGENTS)
    except InputError as error:
        source.problems.extend(error.problems)
        return None
    place = f"{path}:{table.header_line}"
    for column in (column for column in table.header if column not in known):
        if column.startswith(reserved) or get_close_matches(column, known, cutoff=0.7):
            source.problems.append(f"{place}: unknown column {quoted(column)}; {suggest(column, known)}")
        else:
            logging.getLogger("dpddp_ray").warning("%s: the column %s is not used", place, quoted(column))
    source.rows.update({(key, row): f"{path}:{line}" for row, line in enumerate(table.lines)})
    return table
