"""Decimal commas in overrides and in users' configs. Hydra parses those, and loses the spacing that shows them."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from dpddp_ray.errors import InputError
from dpddp_ray.mission.commas import Commas, commas_in

_NUMBER = r"\s*[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?\s*"
_LIST = re.compile(rf"\[{_NUMBER}(?:,{_NUMBER})+\]")


def refuse_decimal_commas(mission: Any, overrides: Sequence[str], folders: Iterable[Path]) -> None:
    """Finds the mission's lists among those that were typed, and judges them as those of a mission file are."""
    typed = [commas for word in overrides for commas in _typed_lists(word)]
    typed += [commas for folder in folders for commas in _typed_lists_in(folder)]
    if not any(commas.is_uneven for commas in typed) or not isinstance(mission, dict):
        return
    from dpddp_ray.mission.building import build_mission
    from dpddp_ray.mission.documents import from_mapping

    typed.sort(key=lambda commas: commas.is_uneven)  # of equal lists, the doubtful one counts
    source = from_mapping(mission)
    for values in _lists(source.data):
        source.commas |= {id(values): commas for commas in typed if list(map(float, commas.items)) == values}
    try:
        if any(commas.is_uneven for commas in source.commas.values()):
            build_mission(source)
    except InputError as error:  # The job reports the other problems, once it knows the config's own models.
        if problems := [problem for problem in error.problems if "decimal comma" in problem]:
            raise InputError(*problems) from None


@cache
def _typed_lists_in(folder: Path) -> list[Commas]:
    files = (file for group in ("", "mission", "experiment") for file in (folder / group).glob("*.yaml"))
    texts = (file.read_text("utf-8", "replace") for file in files if file.is_file() and os.access(file, os.R_OK))
    return [commas for text in texts for commas in _typed_lists(re.sub(r"#.*", "", text))]


def _typed_lists(text: str) -> Iterator[Commas]:
    for typed in _LIST.findall(text):
        if re.search(r"\d,\d", typed):
            events = [event for event in yaml.parse(typed.replace("\t", " ")) if isinstance(event, yaml.ScalarEvent)]
            if commas := commas_in([event.value for event in events], events):
                yield commas


def _lists(data: Any) -> Iterator[list[Any]]:
    if isinstance(data, list):
        yield data
    for value in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _lists(value)
