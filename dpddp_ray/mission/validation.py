"""Checks typed data against a section of the schema, and words each failure for the person who typed it."""

import re
from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from functools import reduce
from operator import getitem
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from dpddp_ray.errors import suggest
from dpddp_ray.mission.commas import Commas, has_a_comma
from dpddp_ray.mission.schema import Section
from dpddp_ray.mission.source import HOPELESS, Keys, Source
from dpddp_ray.mission.text import quoted

S = TypeVar("S", bound=Section)


def validated(section: type[S], data: Any, keys: Keys, source: Source) -> S | None:
    """The section, or None once its problems are reported. A key with no value counts as left out."""
    data = _without_blanks(section, data)
    result, failures = _attempt(section, data)
    if source.commas and (doubts := _decimal_commas(section, data, failures, keys, source)):
        result = None
        failures = [failure for failure in failures if not any(_is_about(failure, place) for place in doubts)]
    misspelt = {
        (*failure["loc"][:-1], _unknown_key(section, failure["loc"]))
        for failure in failures
        if failure["type"] == "extra_forbidden"
    }
    for failure in failures:
        *parent, key = failure["loc"] or ("",)
        if failure["type"] != "missing":
            source.report((*keys, *failure["loc"]), _cause(section, failure))
        elif (*parent, suggest(str(key), [str(key)])) not in misspelt:
            source.report((*keys, *failure["loc"]), "missing; it is required")
    return result


def chosen(data: Any, key: str, choices: Collection[str], keys: Keys, source: Source) -> str | None:
    """The value of the key that decides which other keys a mapping has, such as an obstacle's `shape`."""
    listed = ", ".join(sorted(choices))
    if not isinstance(data, dict):
        source.report(
            keys, f"expected keys and values, such as {{{key}: {next(iter(choices))}, ...}}, not {shown(data)}"
        )
    elif data.get(key) is None:
        typos = [typed for typed in data if typed != key and suggest(typed, [key]) == suggest(key, [key])]
        if typos:
            source.report((*keys, typos[0]), f"unknown key; {suggest(key, [key])}")
        else:
            source.report((*keys, key), f"missing; choose from {listed}")
    elif not isinstance(data[key], str) or data[key] not in choices:
        hint = suggest(data[key], choices) if isinstance(data[key], str) else f"choose from {listed}"
        source.report((*keys, key), f"unknown {key} {shown(data[key])}; {hint}")
    else:
        return str(data[key])
    return None


def shown(value: object) -> str:
    if value is None:
        return "nothing"
    return "a list" if isinstance(value, list) else "keys and values" if isinstance(value, dict) else quoted(value)


def _attempt(section: type[S], data: Any) -> tuple[S | None, list[Any]]:
    try:
        return section.model_validate(data), []
    except ValidationError as error:
        return None, error.errors(include_url=False)[:HOPELESS]


def _decimal_commas(section: type[Section], data: Any, failures: list[Any], keys: Keys, source: Source) -> list[Keys]:
    """Reports the lists that make as much sense, or more, with decimal commas, and returns their places."""
    own = [key for key, annotation in _keys(section).items() if annotation not in (Any, list[Any])]
    lists = dict(_lists({key: data.get(key) for key in own} if isinstance(data, dict) else {}, (), source))
    uneven = {place: commas for place, commas in lists.items() if commas.is_uneven}
    # A box's centre and size, or the two bounds, shorten together, though only one of them may show it.
    longer = uneven | {place: commas for place, commas in lists.items() if len(commas.joined) > 1}
    attempts = [*({place: uneven[place]} for place in list(uneven)[:3]), uneven, longer] if uneven else []
    fits = any(_attempt(section, _joined(data, some))[0] for some in attempts)
    doubts = {
        place: commas
        for place, commas in lists.items()
        if (fits and place in uneven) or any(_is_about(failure, place, commas.is_uneven) for failure in failures)
    }
    for place, commas in doubts.items():
        source.report((*keys, *place), commas.cause)
    for place, commas in list(uneven.items())[: not doubts]:
        source.notice((*keys, *place), f"read as {len(commas.items)} values, though {commas.cause}")
    return [place for place in doubts if place in uneven]


def _lists(data: Any, place: Keys, source: Source) -> Iterator[tuple[Keys, Commas]]:
    if id(data) in source.commas:
        yield place, source.commas[id(data)]
    elif isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _lists(value, (*place, key), source)


def _joined(data: Any, lists: Mapping[Keys, Commas]) -> Any:
    data = deepcopy(data)
    for (*parents, key), commas in lists.items():
        reduce(getitem, parents, data)[key] = commas.joined
    return data


def _is_about(failure: Mapping[str, Any], place: Keys, in_any_way: bool = True) -> bool:
    """Whether the list at this place may be what failed. Otherwise only a list too long, or a value of no kind."""
    shared = min(len(failure["loc"]), len(place))
    return failure["loc"][:shared] == place[:shared] and (
        in_any_way or failure["type"] in ("too_long", "float_parsing")
    )


def _without_blanks(section: type[Section], data: Any) -> Any:
    if not isinstance(data, dict) or all(value is not None for value in data.values()):
        return data
    known = _keys(section)
    return {key: value for key, value in data.items() if value is not None or key not in known}


def _cause(section: type[Section], failure: Mapping[str, Any]) -> str:
    value, context, place = failure["input"], failure.get("ctx", {}), failure["loc"]
    match failure["type"]:
        case "extra_forbidden":
            return f"unknown key; {_unknown_key(section, place)}"
        case "value_error":
            return str(context["error"])
        case "float_parsing" | "float_type" | "finite_number":
            return _not_a_number(value)
        case "int_parsing" | "int_type" | "int_from_float" | "int_parsing_size":
            return f"expected a whole number, not {shown(value)}"
        case "greater_than_equal":
            return f"must be at least {context['ge']:,.0f}, not {shown(value)}"
        case "less_than_equal":
            return f"{shown(value)} is over the limit of {context['le']:,.0f}"
        case "too_short":
            return f"needs at least {context['min_length']} values, not {len(value)}"
        case "too_long":
            return f"takes at most {context['max_length']:,} values, not {len(value):,}"
        case "literal_error":
            choices = re.findall(r"'(\w+)'", context["expected"])
            return f"cannot be {shown(value)}; {suggest(value if isinstance(value, str) else '', choices)}"
        case "model_type":
            return f"expected keys and values ({', '.join(_keys(_section_at(section, place)))}), not {shown(value)}"
        case "list_type":
            return f"expected a list in square brackets, not {shown(value)}"
        case "string_type":
            return f"expected text, not {shown(value)}"
    return str(failure["msg"])


def _not_a_number(value: object) -> str:
    text = str(value) if isinstance(value, str | float) else ""
    if re.fullmatch(r"[-+]?\.?(nan|inf|infinity)|.*\de\+?\d{3,}", text, re.IGNORECASE):
        return f"must be a finite number, not {shown(value)}"
    if re.fullmatch(r"[-+]?[\d.]+,[\d.,]+", text):
        return has_a_comma(text)
    return f"expected a number, not {shown(value)}"


def _unknown_key(section: type[Section], place: Keys) -> str:
    key = str(place[-1])
    if key.isdigit():
        return "if it follows a decimal comma, write a decimal point"
    if re.match(r"\w+[:=]", key):
        return "write a colon and a space between a key and its value"
    return suggest(key[:100], _keys(_section_at(section, place[:-1])))


def _section_at(section: type[Section], place: Keys) -> type[Section]:
    for key in place:
        annotation = _keys(section)[str(key)]
        options = (annotation, *get_args(annotation))
        section = next(option for option in options if isinstance(option, type) and issubclass(option, Section))
    return section


def _keys(section: type[Section]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}
