"""The line of a CSV file that names its columns, and the delimiter that it shows."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dpddp_ray.errors import InputError, suggest
from dpddp_ray.mission.comments import COMMENT, MARK
from dpddp_ray.mission.numerals import is_number
from dpddp_ray.mission.text import quoted

Column = str | tuple[str, ...]  # a name, or several of which any will do

HEADER_LINES = 1000  # how far down the header may stand
_DELIMITERS = ",;\t| "
_LONGEST = 100_000  # characters of a header


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    typed: list[str]
    names: list[str]  # in lower case, with underscores
    is_quoted: bool


def find_header(
    path: Path,
    lines: Sequence[str],
    required: Sequence[tuple[str, ...]],
    wanted: Collection[str],
    rename: Callable[[str], str],
) -> Header:
    """Of the lines before the first numbers, the one that names most columns.

    A comment counts only if no other line will do: NumPy writes its header as one, but people also describe the
    columns in one.
    """
    best, best_rank = None, (False, False, False, 0, 0)
    for number, line in enumerate(lines, start=1):
        comment = COMMENT.match(line)
        if best and best_rank[0] and not comment and _holds_numbers(line, best, required):
            break
        for delimiter in _DELIMITERS:
            typed = split_row([line[:_LONGEST]], delimiter)
            if comment and typed:
                typed[0] = re.sub(r"^.*:\s*", "", MARK.sub("", typed[0]))  # "# columns: name"
                typed = typed[1:] if delimiter == " " and not typed[0] else typed
            names = [rename(column_name(cell)) for cell in typed]
            found = sum(any(name in names for name in choices) for choices in required)
            known = sum(name in names for name in wanted)
            rank = (2 * found > len(required), not comment, delimiter != " ", found, known)
            if found and (best is None or rank > best_rank or (rank == best_rank and best.line < number)):
                best, best_rank = Header(number, delimiter, typed, names, '"' in line), rank
    if best is None:
        listed = ",".join(choices[0] for choices in required)
        cause = f"found no header; a line must name the columns {listed}"
        raise InputError(f"{path}: {cause if ''.join(lines).strip() else 'the file is empty'}")
    _check_names(f"{path}:{best.line}", best.names, required, wanted)
    for number, line in enumerate(lines[: best.line - 1], start=1):
        if _holds_numbers(line, best, required) and (not COMMENT.match(line) or re.match(r"#\d", line)):
            raise InputError(f"{path}:{number}: this row stands above the header, which is on line {best.line}")
    return best


def split_row(lines: Iterable[str], delimiter: str) -> list[str]:
    """The first row's cells. It takes further lines only while a quotation mark is open."""
    return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [])


def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip(" \t\xa0\u200b\ufeff").lower())


def _holds_numbers(line: str, header: Header, required: Sequence[tuple[str, ...]]) -> bool:
    """In all required columns but at most one, which may hold names."""
    cells = dict(zip(header.names, split_row([line[:_LONGEST]], header.delimiter), strict=False))
    numbers = sum(any(is_number(cells.get(name, "")) for name in choices) for choices in required)
    return numbers >= max(len(required) - 1, min(len(required), 2))


def _check_names(place: str, names: list[str], required: Sequence[tuple[str, ...]], wanted: Collection[str]) -> None:
    problems = [f"{place}: repeated column {quoted(name)}" for name in sorted(wanted) if names.count(name) > 1]
    missing = [choices[0] for choices in required if not set(choices) & set(names)]
    for name in names if missing else ():
        hint = suggest(name[:100], missing)
        if name not in wanted and (meant := next((key for key in missing if f"'{key}'" in hint), None)):
            problems.append(f"{place}: unknown column {quoted(name)}; {hint}")
            missing.remove(meant)
    problems += [f"{place}: missing column '{name}'" for name in missing]
    if problems:
        raise InputError(*problems)
