"""Numbers in a table's cells, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.mission.text import quoted

_NUMBER = re.compile(r"[-+\u2212]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"[-+\u2212]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d*)?")
_MARKED_THOUSANDS = re.compile(r"[-+\u2212]?\d{1,3}(?:([.,])\d{3})(?:\1\d{3})*(?!\1)[.,]\d+")  # 1,270.25 or 1.270,25
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MARK_NAMES = {".": "point", ",": "comma"}


class Numerals:
    """Reads a file's numbers, and notes its decimal marks: `1,250` alone does not say which number it is."""

    def __init__(self, path: Path, delimiter: str, allow_nan: bool) -> None:
        self.problems: list[str] = []
        self._path = path
        self._allow_nan = allow_nan
        self._usual_mark = "," if delimiter == ";" else "."
        self._first: dict[str, tuple[int, str, str]] = {}  # mark: the line, column and text of its first use
        self._decimal: set[str] = set()  # marks that some cell shows to be decimal

    def read(self, cells: Sequence[str], column: str, lines: Sequence[int]) -> Array:
        joined = "\0".join(cells)
        for mark in ".,":
            if mark not in self._decimal and mark in joined:
                self._note_mark(mark, cells, column, lines)
        plain = joined.replace(",", ".").split("\0") if "," in joined else cells
        empty = plain.count("")
        try:
            values = np.array([cell or "nan" for cell in plain] if empty else plain, dtype=float)
            if np.isfinite(values).sum() + empty == len(cells):
                return values
        except ValueError:
            pass
        return np.array([self._number(cell, column, line) for cell, line in zip(cells, lines, strict=True)])

    def refuse_ambiguous(self) -> None:
        for mark, (line, column, cell) in self._first.items():
            # A mark that no cell shows to be decimal is trusted only if it is the usual one and has no rival.
            if mark not in self._decimal and (mark != self._usual_mark or self._decimal):
                raise InputError(
                    f"{self._path}:{line}: {column}: the {_MARK_NAMES[mark]} in {quoted(cell)} may mark decimals or "
                    "thousands; save the file with one decimal mark and no thousands separator"
                )

    def _note_mark(self, mark: str, cells: Sequence[str], column: str, lines: Sequence[int]) -> None:
        for cell, line in zip(cells, lines, strict=True):
            if mark in cell and mark in _ungrouped(cell):
                self._first.setdefault(mark, (line, column, cell))
                in_degrees = column.rpartition("_")[2] in ("lat", "lon")  # which never reach a thousand
                if in_degrees or not _MAYBE_THOUSANDS.fullmatch(cell.strip().replace("\u2212", "-")):
                    self._decimal.add(mark)
                    break

    def _number(self, cell: str, column: str, line: int) -> float:
        text = _ungrouped(cell).replace("\u2212", "-")
        if not text:
            return math.nan
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            grouped = re.fullmatch(r"[-+]?\d[\d.,]+", text)
            cause = "expected a number with no thousands separator" if grouped else "expected a number"
        else:
            if math.isfinite(value) or (self._allow_nan and math.isnan(value)):
                return value
            cause = "must be a finite number"
        self.problems.append(f"{self._path}:{line}: {column}: {cause}, not {quoted(cell)}")
        return math.nan


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_ungrouped(cell)) is not None


def _ungrouped(cell: str) -> str:
    """Without the thousands separators that cannot be taken for a decimal mark."""
    text = cell.strip()
    if marked := _MARKED_THOUSANDS.fullmatch(text):
        return text.replace(marked[1], "")
    return re.sub(r"[\s'\u2019]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text
