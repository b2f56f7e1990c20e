"""Rows in which a spreadsheet sums up the others, and which would otherwise count as one more agent, goal or sample.

Real rows are sometimes sums or means too: the fourth corner of a square, the middle of a formation. So a row is refused
if a known word says what its numbers show, or if they agree in more digits than chance and habit explain.
"""

import logging
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.errors import InputError

_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)?tota+l(?:s|e|es|t|i)?|totaux|(?:zwischen|gesamt|del)?s[uo]m(?:s|a|e|me|ma)?|(?:ins)?gesamt"
    r"|\w*ergebnis|razem|celkem|spolu|ukupno|toplam|yhteensä|összesen|jumlah|tổng|σύνολο|итого?|всего|сумма|разом)\b"
    r"|^[σ∑]$|[合总總小][计計]|^[计計]$|합계|총계|소계|مجموع|جمالي|סה.?כ|कुल|รวม"  # noqa: RUF001
)
_MEAN = re.compile(r"\b(?:average|avg|mean|mittel(?:wert)?|durchschnitt|moyenne|m[eé]dia|promedio|среднее)\b|平均|^ø$")
_WORDS: dict[re.Pattern[str], Callable[[Array], Any]] = {
    _TOTAL: np.sum,
    _MEAN: np.mean,
    re.compile(r"^median"): np.median,
    re.compile(r"^min(?:imum)?\W*$"): np.min,
    re.compile(r"^max(?:imum)?\W*$"): np.max,
    re.compile(r"^(?:count|anzahl)\b"): len,
}
# The evidence that a sum needs, in digits. A label of its own is some already; each row before the last is one more
# chance to agree.
_LABELLED, _UNLABELLED, _BEFORE_THE_END = 2, 5, 2
_MOST_SUSPECTS = 50

_Cells = list[tuple[float, Array]]  # each number of a row, with those in its column that it may sum up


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
    problems, real = [], kept.copy()
    with np.errstate(all="ignore"):
        for row in _suspects(columns, labels, rows, {label for label in distinct if _TOTAL.search(label.lower())}):
            label, is_last = None if labels is None or distinct == {""} else labels[row], row == rows[-1]
            if label in names or (label is not None and _is_in_series(labels, row)):
                continue
            filled = [column for column in columns if np.isfinite(column[row])]
            groups = [
                [(float(column[row]), column[group][np.isfinite(column[group])]) for column in filled]
                for group in _groups(row, kept, real, lines)
                if filled and len(group) > (0 if is_last and label is not None else 1)
            ]
            at_end = row in rows[-len(_WORDS) :] and all(_has_word(labels, later) for later in rows[rows > row])
            if any(_is_total(cells, label, at_end) for cells in groups):
                way_out = "move it up" if label is None else "name it like the others"
                cause = f"this row holds the columns' totals; remove it, or {way_out} if it is a real one"
                problems.append(f"{path}:{lines[row]}: {cause}")
                real[row] = False
            elif is_last and (_TOTAL.search((label or "").lower()) or any(_may_be_sums(g, label) for g in groups)):
                notice = "%s:%d: this row is read like any other; remove it if it holds totals"
                logging.getLogger("dpddp_ray").warning(notice, path, lines[row])
    if problems:
        raise InputError(*problems)


def _suspects(columns: Sequence[Array], labels: NDArray[Any] | None, rows: Indices, totals: set[str]) -> list[int]:
    """All rows of a small table. Of a large one: its ends, `totals`, and the sums of all that is above."""
    if len(rows) <= _MOST_SUSPECTS and labels is not None:
        return rows.tolist()
    sums = np.ones(len(rows) - 1, dtype=bool)
    for column in columns:
        values = np.nan_to_num(column[rows])
        sums &= np.isclose(values[1:], values.cumsum()[:-1], rtol=1e-3) | np.isnan(column[rows[1:]])
    named = [row for row in rows.tolist() if labels[row] in totals] if labels is not None and totals else []
    ends = [rows[0], *rows[-len(_WORDS) :]]
    return sorted({*map(int, ends), *named[:_MOST_SUSPECTS], *rows[1:][sums][:_MOST_SUSPECTS].tolist()})


def _has_word(labels: NDArray[Any] | None, row: int) -> bool:
    return labels is not None and any(word.search(labels[row].lower()) for word in _WORDS)


def _is_in_series(labels: Any, row: int) -> bool:
    """Such as uav3 after uav2, or c after b. Each team's total may bear its number too."""
    near = [*labels[max(row - _MOST_SUSPECTS, 0) : row], *labels[row + 1 : row + _MOST_SUSPECTS]]
    own, *others = (re.sub(r"\d+|\b[a-zA-Z]\b", "0", label.replace("_", " ")) for label in (labels[row], *near))
    if _TOTAL.search(labels[row].lower()):
        return set(others) == {own}
    return own in others and ("0" in own or labels[row] in near[max(min(row, _MOST_SUSPECTS) - 1, 0) :][:2])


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


def _is_total(cells: _Cells, label: str | None, at_end: bool) -> bool:
    """`at_end`: no row follows, but for those with a known word."""
    sums = [cell for cell in cells if _agrees(*cell, np.sum)]
    for word, aggregate in _WORDS.items():
        if label and word.search(label.lower()) and (at_end or word is _TOTAL):
            agreeing = [value for value, others in cells if _agrees(value, others, aggregate)]
            # Headings, say, may be averaged or left at 0 while the rest is summed.
            in_part = word is _TOTAL and at_end and any(agreeing)
            if in_part or len(agreeing) == len(cells):
                return True
    needed = (_UNLABELLED if label is None else _LABELLED) + _BEFORE_THE_END * (not at_end)
    if len(sums) < len(cells):
        needed += _UNLABELLED
    if 2 * len(sums) >= len(cells) and _evidence(sums) >= needed:
        return True
    is_mean = at_end and all(_agrees(*cell, np.mean) for cell in cells)
    return is_mean and len({value for value, others in cells if _is_telling_mean(value, others)}) > 1


def _may_be_sums(cells: _Cells, label: str | None) -> bool:
    return all(_agrees(*cell, np.sum) for cell in cells) and _evidence(cells) > (3 if label is None else 0)


def _agrees(value: float, others: Array, aggregate: Callable[[Array], Any]) -> bool:
    """A spreadsheet saves what it shows: each number rounded by itself, and the sum of the unrounded ones."""
    if not len(others):
        return not value
    slack = _rounding(value, others)
    if aggregate is np.sum:
        slack *= 0.5 + 0.5 * len(others) ** 0.5
    elif aggregate is np.mean and _digits(value) > 1:
        slack = max(slack, 0.51 * 10.0 ** -_decimals(value))
    return bool(abs(value - aggregate(others)) <= 1e-9 * np.abs(others).max() + slack)


def _evidence(sums: _Cells) -> int:
    """The digits of each new number. One that repeats another row's, or goes on in equal steps, counts for little."""
    digits = habits = 0
    for value, others in {abs(value): (value, others) for value, others in sums if value}.values():
        habitual = [*others, 2 * others[-1] - others[-2]] if len(others) > 1 else others
        if np.isclose(habitual, value, rtol=1e-12, atol=1.5 * _rounding(value, others)).any():
            habits += 1
        else:
            digits += 1 + _digits(value)
    return digits + min(habits, 2) + (len(sums) > 3 and digits + habits > 0)


def _is_telling_mean(value: float, others: Array) -> bool:
    """Written too finely to agree by chance, and not the middle of a ring or a grid, where a real row may well be."""
    is_lopsided = abs(np.mean((others - others.mean()) ** 3)) > 0.02 * others.std() ** 3 if len(others) > 3 else False
    return bool(is_lopsided and np.ptp(others) > 100 * 10.0 ** -_decimals(value))


def _rounding(value: float, others: Array) -> float:
    """The last digit's unit; 0 for short numbers, which were typed as they are."""
    shown = [value, *others[:10].tolist()]
    return float(10.0 ** -max(map(_decimals, shown)) * (max(map(_digits, shown)) > 2))


def _decimals(value: float) -> int:
    return max(_digits(value) - 1 - math.floor(math.log10(abs(value))), 0) if value else 0


def _digits(value: float) -> int:
    return len(f"{abs(value):.11e}".partition("e")[0].replace(".", "").rstrip("0"))
