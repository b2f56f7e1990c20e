"""YAML and JSON files as plain data, with the line of every key.

Every scalar is kept as text and the schema gives it its type. So `no` and `007` stay names, `1e-3` is a number, and
a heading of `045` is not octal.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import yaml

from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits
from dpddp_ray.mission.commas import commas_in, has_a_comma, may_be_one_number
from dpddp_ray.mission.source import Keys, Source
from dpddp_ray.mission.text import quoted, read_text

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "null", "map", "seq"))}
_NULLS = {"", "~", "null", "Null", "NULL"}
_SURROGATE_PAIR = re.compile(r"\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)
_SLIPS = {  # by how a line begins
    "\t": "it is indented with a tab; use spaces",
    "```": "it is a Markdown fence; remove it",
    "//": "a comment begins with #",
}
_TOO_DEEP = f"nested more than {limits.NESTING} levels deep"


def read_document(file: str | PathLike[str]) -> Source:
    path = Path(file).expanduser()
    text = read_text(path, limits.MISSION_BYTES).replace("\xa0", " ")  # web pages indent with no-break spaces
    if is_json := text.lstrip().startswith("{"):
        text = _json_as_yaml(text)
    source = Source(path=path)
    try:
        source.data = _Reader(yaml.parse(text, _LOADER), source, is_json).document()
    except yaml.YAMLError as error:
        raise InputError(_syntax_problem(path, text, error)) from None
    return source


def from_mapping(mapping: Mapping[str, Any], title: str = "mission") -> Source:
    """A copy in plain dicts, lists and numbers, whatever containers and NumPy types the caller used."""

    def plain(value: Any, depth: int) -> Any:
        if depth > limits.NESTING:
            raise InputError(f"{title}: {_TOO_DEEP}")
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return {str(key): plain(item, depth + 1) for key, item in value.items()}
        if isinstance(value, Sequence) and not isinstance(value, str | bytes):
            return [plain(item, depth + 1) for item in value]
        return str(value) if isinstance(value, PathLike) else value

    return Source(data=plain(mapping, 0), title=title)


def document_yaml(document: Mapping[str, Any]) -> str:
    options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True, "width": 1000}
    return str(yaml.dump(dict(document), Dumper=_Writer, **options))


class _Writer(_DUMPER):
    def ignore_aliases(self, data: object) -> bool:
        return True


# YAML 1.2 readers take 1e3 and 089 for numbers: knowing that, the writer quotes such names.
_Writer.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?$"), "-+.0123456789")


class _Reader:
    """Builds the data from the parser's events, so a limit stops it before the rest of the file is parsed."""

    def __init__(self, events: Iterator[Any], source: Source, is_json: bool) -> None:
        self._events = events
        self._source = source
        self._bare_names = not is_json  # in YAML, even `null` can be a name without quotes
        self._anchors: dict[str, tuple[Any, int]] = {}  # each one's value and its number of values
        self._values = 0
        self._aliased_values = 0

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (data := self._value(event, ())) is not None:
                documents.append(data)
                if len(documents) > 1:
                    self._stop(event, "a second document starts here; a file holds one mission")
        if not documents:
            raise InputError(f"{self._source.path}: the file is empty")
        return documents[0]

    def _value(self, event: Any, keys: Keys) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if len(keys) > limits.NESTING:
            self._stop(event, _TOO_DEEP)
        if event.tag not in _PLAIN_TAGS:
            self._stop(event, f"the tag {quoted(event.tag)} is not allowed: a mission is plain data")
        before = self._values
        self._values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            is_name = self._bare_names and keys[-1:] == ("name",) and event.value
            value = None if event.value in _NULLS and not event.style and not is_name else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(keys)
        else:
            value = self._mapping(keys)
        if event.anchor is not None:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            self._stop(event, f"the alias {quoted(event.anchor)} has no finished anchor before it")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > limits.ALIASED_VALUES:
            self._stop(event, f"the aliases expand to more than the limit of {limits.ALIASED_VALUES:,} values")
        return value

    def _list(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        events = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if len(items) == max(limits.AGENTS, limits.OBSTACLES):
                self._stop(
                    event, f"{quoted(keys[-1] if keys else 'the list')} is over the limit of {len(items):,} entries"
                )
            place = (*keys, len(items))
            self._source.lines[place] = _line(event)
            items.append(self._value(event, place))
            events.append(event)
        if commas := commas_in(items, events):
            self._source.commas[id(items)] = commas
        return items

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        lines, place, last_value = self._source.lines, keys, None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                self._stop(event, "a key must be a plain word")
            if len(entries) == limits.KEYS:
                self._stop(event, f"one mapping is over the limit of {limits.KEYS:,} keys")
            if may_be_one_number(last_value, event):
                self._source.report(place, has_a_comma(f"{entries[str(place[-1])]},{event.value}"))
                self._value(next(self._events), place)
                continue
            place = (*keys, event.value)
            earlier = lines.get(place)
            lines[place] = _line(event)
            if event.value in entries:
                self._source.report(place, f"repeated key; it is already set on line {earlier}")
            entries[event.value] = self._value(last_value := next(self._events), place)
        merged = entries.pop("<<", [])
        for inherited in merged if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                self._stop(event, "'<<' merges only mappings")
            entries = inherited | entries
        return entries

    def _stop(self, event: Any, cause: str) -> NoReturn:
        raise InputError(f"{self._source.path}:{_line(event)}: {cause}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _json_as_yaml(text: str) -> str:
    """JSON is YAML, but for tabs and for the way it escapes characters such as emoji."""

    def unescaped(match: re.Match[str]) -> str:
        return match[0] if match[0] == "\\\\" else str(json.loads(f'"{match[0]}"'))

    return _SURROGATE_PAIR.sub(unescaped, text.replace("\t", " "))


def _syntax_problem(path: Path, text: str, error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return f"{path}:{line}: the text holds a control character; remove it"
    mark, lines = error.problem_mark, text.split("\n")
    cause = error.problem
    if "nesting depth" in str(cause):  # the parser reads ahead, and has a limit of its own
        return f"{path}:{mark.line + 1}: {_TOO_DEEP}"
    for number in range(max(mark.line - 1, 0), min(mark.line + 1, len(lines))):
        for start, slip in _SLIPS.items():
            if lines[number].lstrip(" ").startswith(start):
                return f"{path}:{number + 1}: not valid YAML or JSON: {slip}"
    if error.context and error.context_mark:
        cause = f"{cause}, {error.context} from line {error.context_mark.line + 1}"
    return f"{path}:{mark.line + 1}: not valid YAML or JSON: {cause}"
