"""CSV files as people and spreadsheets save them, read as a stream."""

import csv
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, count, islice, repeat
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Indices
from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits
from dpddp_ray.mission.comments import COMMENT, END_COMMENT, MARK, MARKS, SPREADSHEET_ERROR, commented_out
from dpddp_ray.mission.header import HEADER_LINES, Column, Header, column_name, find_header, split_row
from dpddp_ray.mission.numerals import Numerals, is_number
from dpddp_ray.mission.source import shortened
from dpddp_ray.mission.text import text_blocks, tidy_name
from dpddp_ray.mission.totals import refuse_totals

_BATCH = 50_000  # cells held as text at a time


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: dict[str, NDArray[Any]]  # by lower-case name: text, or floats with NaN for an empty cell
    lines: Indices  # the file's line number of each row
    header: tuple[str, ...]  # every column, read or not
    header_line: int

    def rows_by(self, column: str) -> dict[str, Indices]:
        """The rows that hold each text, in the file's order."""
        cells = self.columns[column].tolist()
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        coded = np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))
        return dict(zip(codes, np.split(np.argsort(coded, kind="stable"), np.bincount(coded).cumsum()), strict=False))


def read_table(
    path: str | PathLike[str],
    required: Sequence[Column],
    text: Sequence[str] = (),
    *,
    optional: Sequence[str] = (),
    allow_nan: bool = True,
    most_rows: int | None = None,
    most_bytes: int = limits.TABLE_BYTES,
    data: bytes | None = None,
    rename: Callable[[str], str] = str,
    names: Collection[str] = (),
) -> Table:
    """Read the `required` columns, and those of `text` and `optional` that are there; any other is passed over.

    `allow_nan` reads a cell that says NaN as an empty one. `data` stands in for the file's content. `rename` maps a
    column's name to the caller's. A row that bears one of `names` is neither a comment nor a row of totals.
    """
    path, text = Path(path), [name.lower() for name in text]
    choices = [tuple(map(str.lower, [column] if isinstance(column, str) else column)) for column in required]
    wanted = {*chain(*choices), *text, *map(str.lower, optional)}
    with closing(text_blocks(path, most_bytes, data)) as blocks:
        lines = chain.from_iterable(block.removesuffix("\n").split("\n") for block in blocks if block)
        head = list(islice(lines, HEADER_LINES))
        header = find_header(path, head, choices, wanted, rename)
        rows = _Rows(path, header, [name for name in header.names if name in wanted and name not in text], text, names)
        numerals = Numerals(path, header.delimiter, allow_nan)
        parts: dict[str, list[NDArray[Any]]] = {name: [] for name in header.names if name in wanted}
        labels, numbers = [], []
        for batch, cells in rows.batches(chain(head[header.line :], lines)):
            if most_rows is not None and rows.count > most_rows:
                raise InputError(f"{path}: the file has more than the limit of {most_rows:,} rows")
            numbers.append(np.array(batch, dtype=np.int64))
            if rows.label is not None:
                labels.append(_texts(cells[rows.label :: rows.width]))
            for name, arrays in parts.items():
                index = header.names.index(name)
                column = cells[index :: rows.width]
                if name in text:
                    arrays.append(labels[-1] if index == rows.label else _texts(column))
                else:
                    arrays.append(numerals.read(column, name, batch))
            if numerals.problems:
                raise InputError(*shortened(numerals.problems))
    if not rows.count:
        raise InputError(f"{path}:{header.line}: there are no rows under the header")
    line_numbers, row_labels = np.concatenate(numbers), np.concatenate(labels) if labels else None
    columns = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    kept = rows.uncommented(row_labels, line_numbers)
    if not kept.any():
        raise InputError(f"{path}:{header.line}: every row under the header is a comment")
    numerals.refuse_ambiguous()
    refuse_totals(path, [columns[name] for name in rows.numeric], row_labels, line_numbers, kept, names)
    if not kept.all():
        columns, line_numbers = {name: column[kept] for name, column in columns.items()}, line_numbers[kept]
    return Table(path, columns, line_numbers, tuple(dict.fromkeys(filter(None, header.names))), header.line)


class _Rows:
    """Splits the lines under the header into cells, and passes over those that hold no values.

    A whole row behind a comment's mark is kept for now: the other rows show whether the mark belongs to a name, and a
    spreadsheet's totals count it.
    """

    def __init__(
        self, path: Path, header: Header, numeric: list[str], text: Sequence[str], names: Collection[str]
    ) -> None:
        self.numeric = numeric
        self.width = max(index for index, name in enumerate(header.names) if name) + 1
        self.count = 0
        self._path, self._header, self._names = path, header, names
        self._numeric = [header.names.index(name) for name in numeric]
        self._first = next(index for index, name in enumerate(header.names) if name)
        named = [header.names.index(name) for name in text if name in header.names]
        self.label = named[0] if named else None if self._first in self._numeric else self._first
        self._marked: dict[int, str] = {}  # row: its first cell

    def batches(self, lines: Iterator[str]) -> Iterator[tuple[list[int], list[str]]]:
        """The rows' line numbers, and their cells end to end."""
        first = self._header.line + 1
        while some := list(islice(lines, _BATCH // self.width + 1)):
            if (cells := self._plain_cells(some)) is not None:
                batch = list(range(first, first + len(some)))
                first += len(some)
            else:
                batch, cells, first = self._sifted(first, some, lines)
            self.count += len(batch)
            yield batch, cells

    def uncommented(self, labels: NDArray[Any] | None, lines: Indices) -> NDArray[np.bool_]:
        kept = np.ones(self.count, dtype=bool)
        if self._marked:
            others = np.delete(labels, list(self._marked)) if labels is not None else np.array(["0"])
            if self.label != self._first and len(others):  # the mark is on another column than the names
                others = np.array(["0"])
            kept[commented_out(self._path, self._marked, others.tolist(), lines.tolist())] = False
        return kept

    def _plain_cells(self, lines: list[str]) -> list[str] | None:
        """The quick way, if every line is a row of values and nothing else."""
        delimiter, width = self._header.delimiter, self.width
        text = delimiter.join(lines)
        if '"' in text or delimiter == " ":
            try:
                rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                return None
            cells, widths = list(chain(*rows)), set(map(len, rows))
        else:
            cells, widths = text.split(delimiter), {n + 1 for n in set(map(str.count, lines, repeat(delimiter)))}
        found = widths.pop()
        if widths or found < width or len(cells) != found * len(lines) or not self._numeric:
            return None
        for last in reversed(range(width, found)):
            if "".join(cells[last :: last + 1]).strip():
                return None
            del cells[last :: last + 1]
        if any(mark in text for mark in MARKS):
            leading = {cell for at in range(self._first + 1) for cell in cells[at::width]}
            others = "".join(chain(leading.difference(self._names), *(cells[at::width] for at in self._numeric)))
            if any(mark in others for mark in MARKS):
                return None
        probes = set(cells[self._numeric[0] :: width])
        return cells if all(cell.rstrip()[-1:].isdigit() for cell in probes) else None

    def _sifted(self, first: int, some: list[str], later: Iterator[str]) -> tuple[list[int], list[str], int]:
        """Line by line. Also returns the next line's number, since a quoted cell may go on into `later` ones."""
        separator, probe = self._header.delimiter.strip(" ") or None, self._numeric[0] if self._numeric else 0
        numbers, end = count(first), first + len(some)
        lines = zip(chain(some, later), numbers, strict=False)
        batch: list[int] = []
        cells: list[str] = []
        for line, number in lines:
            marked = COMMENT.match(line) is not None
            row = line.split(separator) if '"' not in line else self._unquoted(number, line, lines, marked)
            if marked and not self._may_be_values(line, row, self.count + len(batch)):
                row = []
            elif len(row) != self.width or not row[probe][-1:].isdigit() or "#" in row[-1]:
                row = self._fitted(number, row)
            if row:
                batch.append(number)
                cells += row
            if number + 1 >= end:
                break
        return batch, cells, next(numbers)

    def _unquoted(self, number: int, line: str, rest: Iterator[tuple[str, int]], marked: bool) -> list[str]:
        """A quoted cell may go on over the next lines, but a stray quotation mark in a comment opens none."""
        more = () if marked and not line.lstrip(" ,;|\t").startswith('"') else (more + "\n" for more, _ in rest)
        try:
            return split_row(chain([line + "\n"], more), self._header.delimiter)
        except csv.Error as error:
            cause = f"cannot read the row: {error}; is a quotation mark left open?"
            raise InputError(f"{self._path}:{number}: {cause}") from None

    def _may_be_values(self, line: str, row: list[str], index: int) -> bool:
        """For a line that begins like a comment. A mark before a number is taken off the cell."""
        at = next((at for at, cell in enumerate(row) if cell.strip()), 0)
        first, filled = tidy_name(row[at]), sum(bool(cell.strip()) for cell in row)
        if len(row) < self.width or filled < 2:
            return False
        if SPREADSHEET_ERROR.fullmatch(first) or not MARK.match(first):
            return True
        if at in self._numeric:
            row[at] = MARK.sub("", first)
        given = [row[column] for column in self._numeric if row[column].strip()]
        numbers = sum(map(is_number, given))
        is_quoted = line.startswith('"') and line.count('"') == 2 and not self._header.is_quoted and first[1:2] != " "
        if at not in self._numeric and numbers and (first in self._names or is_quoted or at > self._first):
            return True
        if not given or numbers < len(given) or "".join(row[self.width :]).strip():
            return False
        self._marked[index] = "# " if at in self._numeric else first
        return True

    def _fitted(self, number: int, row: list[str]) -> list[str]:
        """As wide as the header; empty if it holds no values."""
        width, place = self.width, f"{self._path}:{number}"
        if width - 1 in self._numeric and "#" in "".join(row[width - 1 :]):
            last = next(at for at in range(width - 1, len(row)) if "#" in row[at])
            if comment := END_COMMENT.search(row[last]):
                row = [*row[:last], row[last][: comment.start()]]
        if not "".join(row).strip():
            return []
        if len(row) >= width and all(
            column_name(row[at]) == column_name(self._header.typed[at]) for at in reversed(range(1, width))
        ):
            return []  # files joined end to end repeat their header
        if len(row) > width and "".join(row[width:]).strip():
            hint = "; with decimal commas, separate the columns with semicolons" * (self._header.delimiter == ",")
            raise InputError(f"{place}: the row has {len(row)} cells, but the header has {width}{hint}")
        if len(row) < width:
            hint = "; a quotation mark is never closed" * ("\n" in row[-1])
            raise InputError(f"{place}: the row has {len(row)} of the header's {width} cells{hint}")
        return row[:width]


def _texts(cells: Sequence[str]) -> NDArray[Any]:
    tidy = {cell: tidy_name(cell) for cell in set(cells)}
    return np.array([tidy[cell] for cell in cells], dtype=object)
