"""What an export consists of, and the agents' names in it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_LONGEST, _MOST_BYTES = 60, 200  # a file's name has 255 bytes, and some systems take its letters apart first
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no file can have these names on Windows


@dataclass(frozen=True)
class Export:
    files: dict[str, str | bytes]
    notes: list[str]  # lines for the user


def file_stems(names: Sequence[str]) -> list[str]:
    """Words that are safe as a file's name and as a spreadsheet's cell, and that every file system tells apart."""
    stems = [_stem(name) for name in names]
    taken: set[str] = set()
    # Names that are already safe choose first, so that no other agent's file takes theirs.
    for index in sorted(range(len(names)), key=lambda index: stems[index] != names[index]):
        while _folded(stems[index]) in taken:
            stems[index] += f"_{index + 1}"
        taken.add(_folded(stems[index]))
    return stems


def _stem(name: str) -> str:
    """Letters, their marks and digits, of any script."""
    letters = unicodedata.normalize("NFKC", name)
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" or each in "_-" else " " for each in letters)
    stem = "_".join(kept.split()).strip("_-")[:_LONGEST]
    while len(unicodedata.normalize("NFD", stem).encode()) > _MOST_BYTES:
        stem = stem[:-1]
    if not any(map(str.isalnum, stem)):
        return "agent"
    return f"{stem}_" if _DEVICES.fullmatch(stem) else stem


def _folded(stem: str) -> str:
    """Windows compares capitals, and macOS folded letters that are taken apart."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", stem).upper().casefold())
