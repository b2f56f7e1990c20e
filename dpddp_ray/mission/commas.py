"""Decimal commas in YAML's and JSON's brackets, where a comma also parts values: `[1,5, 0]` may be 2 numbers or 3.

The spacing tells which commas may be decimal, and the schema whether the list fits when read that way.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from dpddp_ray.mission.text import quoted

_WHOLE = re.compile(r"[-+\u2212]?\d+")


@dataclass(frozen=True, eq=False)
class Commas:
    """A list with commas that stand between digits."""

    items: list[Any]  # as parsed
    joined: list[Any]  # with those commas read as decimal marks
    number: str  # the first that holds such a comma
    is_uneven: bool  # other commas have a space, or a value is spelt like part of a number: -0 or 05

    @property
    def cause(self) -> str:
        return f"{quoted(self.number)} may hold a decimal comma; write a decimal point, or a space after each comma"


def has_a_comma(number: str) -> str:
    return f"{quoted(number)} has a decimal comma or a thousands separator; write numbers with a decimal point only"


def may_be_one_number(before: Any, after: Any) -> bool:
    """For two of the parser's events in a row, which then have nothing but a comma between them."""
    plain = all(isinstance(getattr(event, "value", None), str) and not event.style for event in (before, after))
    tight = plain and after.start_mark.index - before.end_mark.index == 1
    return bool(tight and _WHOLE.fullmatch(before.value) and after.value[:1].isdigit())


def commas_in(items: list[Any], events: Sequence[Any]) -> Commas | None:
    """`events` are those that begin the items."""
    gaps = [after.start_mark.index - before.end_mark.index for before, after in pairwise(events)]
    if 1 not in gaps:
        return None
    joined, pairs, index = [], [], 0
    while index < len(items):
        if index + 1 < len(items) and may_be_one_number(events[index], events[index + 1]):
            pairs.append(items[index : index + 2])
            joined.append(".".join(pairs[-1]))
            index += 1
        else:
            joined.append(items[index])
        index += 1
    if not pairs:
        return None
    is_uneven = max(gaps) > 1 or any(whole == "-0" or re.match(r"0\d", decimals) for whole, decimals in pairs)
    return Commas(items, joined, ",".join(pairs[0]), is_uneven)
