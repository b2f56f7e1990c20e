"""A mission as it was typed, and the problems found in it."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dpddp_ray.errors import InputError
from dpddp_ray.mission.commas import Commas
from dpddp_ray.mission.text import quoted

Keys = tuple[str | int, ...]  # the way from the top of a document to a value, such as ("agents", 2, "start")

_MOST_PROBLEMS = 50  # shown
HOPELESS = 1000  # problems after which a file is not read further


@dataclass(eq=False)
class Source:
    """Collects problems, so that a user sees all of them at once, each with its file, line and key."""

    data: Any = None
    path: Path | None = None
    title: str = "mission"  # stands for the file, if there is none
    lines: dict[Keys, int] = field(default_factory=dict)
    rows: dict[Keys, str] = field(default_factory=dict)  # the places of agents that came from a CSV file
    commas: dict[int, Commas] = field(default_factory=dict)  # by the list's id, which its aliases share
    problems: list[str] = field(default_factory=list)

    def report(self, keys: Keys, cause: str) -> None:
        self.problems.append(f"{self._place(keys)}: {cause}")
        if len(self.problems) >= HOPELESS:
            raise InputError(*self.problems[:_MOST_PROBLEMS], "... and many more")

    def notice(self, keys: Keys, text: str) -> None:
        logging.getLogger("dpddp_ray").warning("%s: %s", self._place(keys), text)

    def refuse_problems(self) -> None:
        if self.problems:
            raise InputError(*shortened(list(dict.fromkeys(self.problems))))

    def file_named(self, keys: Keys, typed: str, expected: str) -> Path | None:
        """A path relative to this file's folder, or None once it is reported. `expected` says what `keys` takes."""
        path = (self.path.parent if self.path else Path()) / typed.replace("\\", "/")
        if not typed.isprintable():
            self.report(keys, f"expected {expected}, not {quoted(typed)}")
        elif not _is_file(path):
            self.report(keys, f"expected {expected}, but there is no file {path}")
        else:
            return path
        return None

    def _place(self, keys: Keys) -> str:
        if keys[:2] in self.rows:
            return f"{self.rows[keys[:2]]}: {'_'.join(map(str, keys[2:]))}".removesuffix(": ")
        line = next((self.lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)
        file = self.title if self.path is None else str(self.path) if line is None else f"{self.path}:{line}"
        return f"{file}: {key_path(keys)}" if keys else file


def key_path(keys: Keys) -> str:
    """Such as `agents[2].start.x`."""
    parts = (
        f"[{key}]" if isinstance(key, int) else f".{key if key.isidentifier() and len(key) < 60 else quoted(key)}"
        for key in keys
    )
    return "".join(parts).removeprefix(".")


def shortened(problems: list[str]) -> list[str]:
    hidden = len(problems) - _MOST_PROBLEMS
    return [*problems[:_MOST_PROBLEMS], f"... and {hidden:,} more"] if hidden > 0 else problems


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long, or a folder that we may not enter
        return False
