"""Rows in which a spreadsheet sums up the others, and which would otherwise count as one more agent, goal or sample.

Real rows are sometimes sums or means too: the fourth corner of a square, the middle of a formation. So a row is weighed
in points, for numbers that are unlikely to agree by chance and for a label unlike the others.
"""

import logging
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.errors import InputError
from dpddp_ray.mission.text import quoted

# Points for the label. Those for the numbers come from `_Cell.points`.
_KNOWN_WORD, _BREAKS_SERIES, _ANY_NAME, _NO_LABEL = 4, 3, 2, 0
_ENOUGH = 4
_MID_TABLE = 3  # more points needed there without a telling label, since each row is another chance to agree
_MOST_SUSPECTS = 50

_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)?tota+l(?:s|e|es|t|i)?|totaux|(?:zwischen|gesamt|del)?s[uo]m(?:s|a|e|me|ma)?|(?:ins)?gesamt"
    r"|\w*ergebnis|razem|celkem|spolu|ukupno|toplam|yhteensä|összesen|jumlah|tổng|σύνολο|итого?|всего|сумма|разом)\b"
    r"|^[σ∑]$|[合总總小][计計]|^[计計]$|합계|총계|소계|مجموع|جمالي|סה.?כ|कुल|รวม"  # noqa: RUF001
)
_STATISTIC = re.compile(
    r"\b(?:average|avg|mean|median|min|minimum|max|maximum|count|st\.?d\.?(?:ev)?|mittel(?:wert)?|durchschnitt|anzahl"
    r"|moyenne|m[eé]dia|promedio|gemiddelde?|średnia|среднее)\b|平均|평균|^ø$"
)
_AGGREGATES: dict[str, Any] = {
    "sums": np.sum,
    "means": np.mean,
    "medians": np.median,
    "minima": np.min,
    "maxima": np.max,
    "counts": len,
    "standard deviations": lambda values: np.std(values, ddof=min(1, len(values) - 1)),
}


def refuse_totals(
    path: Path,
    columns: Sequence[Array],
    labels: NDArray[Any] | None,
    lines: Indices,
    kept: NDArray[np.bool_],
    names: Collection[str],
) -> None:
    """Rows that are not `kept` are commented out, but a spreadsheet counts them. Those of `names` are real."""
    rows = np.flatnonzero(kept)
    distinct = set() if labels is None else set(labels[kept].tolist())
    if len(rows) < 2 or not columns or (distinct and distinct <= set(names)):
        return
    telling = {label for label in distinct if not label.isdigit() and _is_telling(label) and len(distinct) > 1}
    problems, real = [], kept.copy()
    with np.errstate(all="ignore"):
        for row in _suspects(columns, labels, rows, telling):
            label = None if labels is None else labels[row]
            if label in names or (points := _label_points(labels, row, real, telling)) is None:
                continue
            needed = _ENOUGH - points + _MID_TABLE * (points < _BREAKS_SERIES and row != rows[-1])
            if found := _summed_up(columns, row, _groups(row, kept, real, lines), needed, points):
                what = f"this row holds the columns' totals: the {found} of other rows"
                way_out = "rename it" if label in telling else "move it up or down"
                problems.append(f"{path}:{lines[row]}: {what}; remove it, or {way_out} if it is a real one")
                real[row] = False
            elif label and row == rows[-1] and _TOTAL.search(label.lower()):
                notice = "%s:%d: %s does not add up, so it is read like any other row; remove it if it holds totals"
                logging.getLogger("dpddp_ray").warning(notice, path, lines[row], quoted(label))
    if problems:
        raise InputError(*problems)


def _is_telling(label: str) -> bool:
    return not label or bool(_TOTAL.search(label.lower()) or _STATISTIC.search(label.lower()))


def _suspects(columns: Sequence[Array], labels: NDArray[Any] | None, rows: Indices, telling: set[str]) -> list[int]:
    """All rows of a small table. Of a large one: its ends, telling labels, and the sums of all that is above."""
    if len(rows) <= _MOST_SUSPECTS and labels is not None:
        return rows.tolist()
    sums = np.ones(len(rows) - 1, dtype=bool)
    for column in columns:
        values = np.nan_to_num(column[rows])
        sums &= np.isclose(values[1:], values.cumsum()[:-1], rtol=1e-3) | np.isnan(column[rows[1:]])
    named = [row for row in rows.tolist() if labels[row] in telling] if labels is not None and telling else []
    ends = [rows[0], *rows[-3:]] if labels is not None else rows[-1:]
    return sorted({*map(int, ends), *named[:_MOST_SUSPECTS], *rows[1:][sums][:_MOST_SUSPECTS].tolist()})


def _label_points(labels: NDArray[Any] | None, row: int, real: NDArray[np.bool_], telling: set[str]) -> int | None:
    """None for a name in a series with others, such as uav3 after uav1 and uav2."""
    if labels is None:
        return _NO_LABEL
    label, near = labels[row], range(max(row - _MOST_SUSPECTS, 0), min(row + _MOST_SUSPECTS, len(labels)))
    others = [labels[other] for other in near if other != row and real[other] and labels[other] not in telling]
    if label in telling:
        return _KNOWN_WORD if label or len(others) > 0.5 * len(near) - 1 else _NO_LABEL
    if not label:
        return _NO_LABEL
    patterns = set(map(_pattern, others))
    if _pattern(label) in patterns and (_pattern(label) != label or label in others):
        return None
    in_series = len(others) > 1 and len(patterns) <= len(others) / 2
    return _BREAKS_SERIES if in_series or _script(label) not in map(_script, others) else _ANY_NAME


def _pattern(label: str) -> str:
    return re.sub(r"\d+|(?<![^\W\d_])[a-zA-Z](?![^\W\d_])", "\0", label)


def _script(label: str) -> str:
    return next((unicodedata.name(letter, " ").split(" ")[0] for letter in label if letter.isalpha()), "")


def _groups(row: int, kept: NDArray[np.bool_], real: NDArray[np.bool_], lines: Indices) -> Iterator[Indices]:
    """The rows that this one may sum up: all above it, or those since a subtotal or a gap; for the first, all below."""
    totals = np.flatnonzero((kept & ~real)[:row])
    gaps = np.flatnonzero(np.diff(lines[:row][kept[:row]]) > 1)
    starts = {0, *(totals[-1:] + 1).tolist(), *np.flatnonzero(kept[:row])[gaps[-1:] + 1].tolist()}
    for counted in (real,) if kept.all() else (real, real | ~kept):
        if not real[:row].any():
            yield row + 1 + np.flatnonzero(counted[row + 1 :])
        else:
            yield from (start + np.flatnonzero(counted[start:row]) for start in sorted(starts))


@dataclass(frozen=True)
class _Cell:
    """A number of the suspect row, with the numbers in its column that it may sum up."""

    value: float
    others: Array

    def points(self, aggregate: str) -> int | None:
        """None unless it is that aggregate of the others. Otherwise, about how many digits agree by no habit."""
        value, others = self.value, self.others
        if not len(others):
            return None if value else 0
        exact = float(_AGGREGATES[aggregate](others))
        if abs(value - exact) > 1 + len(others) ** 0.5 or not self._shows(exact, aggregate):
            return None
        is_new = not np.isclose(others, value, rtol=1e-12).any()
        if aggregate == "sums":
            in_step = len(others) > 1 and abs(np.diff([*others[-2:], value], 2)[0]) <= 1.5 * self._rounding
            return 1 + (_digits(value) + int(np.ptp(others) == 0)) * (is_new and not in_step)
        digits = min(_digits(value), _digits(round(value - others[0], _decimals(value))))
        is_middle = math.isclose(2 * exact, others.min() + others.max(), rel_tol=1e-12)
        return max(digits - 1 - is_middle, 0) * is_new

    def _shows(self, exact: float, aggregate: str) -> bool:
        """A spreadsheet saves what it shows: each number rounded by itself, and the sum of the unrounded ones."""
        slack = self._rounding * (0.5 + 0.5 * len(self.others) ** 0.5 if aggregate == "sums" else 1)
        if aggregate not in ("sums", "counts"):
            slack = max(slack, 0.51 * 10.0 ** -_decimals(self.value) * (_digits(self.value) > 1))
        return abs(self.value - exact) <= 1e-9 * abs(exact) + slack

    @cached_property
    def _rounding(self) -> float:
        """The last digit's unit; 0 for short numbers, which were typed as they are."""
        shown = [self.value, *self.others[:10].tolist()]
        return 10.0 ** -max(map(_decimals, shown)) * (max(map(_digits, shown)) > 2)


def _summed_up(columns: Sequence[Array], row: int, groups: Iterator[Indices], needed: int, label: int) -> str | None:
    """The name of the aggregate that the row's numbers are, if they give the points that are needed."""
    filled = [column for column in columns if np.isfinite(column[row])]
    for group in groups:
        if not filled or len(group) < (1 if label >= _BREAKS_SERIES and group[:1] < row else 2):
            continue
        cells = [_Cell(float(column[row]), column[group][np.isfinite(column[group])]) for column in filled]
        for aggregate in _AGGREGATES:
            if all(cell.points(aggregate) is not None for cell in cells) and _together(cells, aggregate) >= needed:
                return aggregate
        # Headings, say, may be averaged or left at 0 while the rest is summed.
        summed = [cell for cell in cells if cell.points("sums") is not None]
        averaged = [cell for cell in cells if cell.points("sums") is None and cell.points("means") is not None]
        enough = 1 if label == _KNOWN_WORD else needed + _ENOUGH
        most = 2 * len(summed + averaged) + (label == _KNOWN_WORD) >= len(cells)
        if most and _together(summed, "sums") + _together(averaged, "means") >= enough:
            return "sums" if summed else "means"
    return None


def _together(cells: Sequence[_Cell], aggregate: str) -> int:
    """A number that stands in several columns, as a lane's y does in its start and its goal, counts once."""
    distinct = {abs(cell.value): cell for cell in cells if cell.value}
    if aggregate in ("medians", "minima", "maxima"):
        return int(len(distinct) > 2 and all(np.ptp(cell.others) > 0 for cell in distinct.values()))
    if aggregate == "counts":
        return 2 * (len(cells) > 3)
    return sum(cell.points(aggregate) or 0 for cell in distinct.values())


def _decimals(value: float) -> int:
    return max(_digits(value) - 1 - math.floor(math.log10(abs(value))), 0) if value else 0


def _digits(value: float) -> int:
    return len(f"{abs(value):.11e}".partition("e")[0].replace(".", "").rstrip("0"))
