"""The CSV files behind a path: itself, a folder's or a ZIP's."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits
from dpddp_ray.mission.text import read_text
from dpddp_ray.results.summary import SUMMARY
from dpddp_ray.results.trajectories import SAFE, UNSAFE

_SETTING = re.compile(r"\b(altitude|begins)=(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)")


class Source(NamedTuple):
    path: Path
    data: bytes | None = None  # of a ZIP's member, whose path is only for messages


def csv_files(path: Path, most_bytes: int) -> Iterator[Source]:
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if _is_csv(file.name) and file.is_file()]
        _check_count(path, len(files))
        yield from map(Source, files)
    elif path.suffix.lower() == ".zip":
        with _archive(path) as archive:
            members = [member for member in archive.infolist() if _is_csv(member.filename)]
            _check_count(path, len(members))
            if sum(member.file_size for member in members) > most_bytes:
                raise InputError(f"{path}: unpacked, it is larger than the limit of {most_bytes // 2**20:,} MiB")
            for member in members:
                yield Source(Path(f"{path}/{_name(member)}"), archive.read(member))
    else:
        yield Source(path)


def resolved(path: Path) -> Path:
    """A plan's folder stands for its flights, and a folder that has no CSV files for its one ZIP."""
    if not path.is_dir():
        return path
    if (path / SUMMARY).is_file():
        return next((path / name for name in (SAFE, UNSAFE) if (path / name).is_file()), path / SAFE)
    archives = list(path.glob("*.zip"))
    return archives[0] if len(archives) == 1 and not any(_is_csv(file.name) for file in path.iterdir()) else path


def export_settings(path: Path) -> dict[str, float]:
    """The `altitude` and `begins` that `dpddp export` has left with its files."""
    lines = []
    if (notes := path / "crazyswarm.notes.txt").is_file():
        lines = read_text(notes, limits.MISSION_BYTES).splitlines()
    elif path.suffix.lower() == ".zip" and not path.is_dir():
        with _archive(path) as archive:
            lines = archive.comment.decode(errors="replace").splitlines()
    return {key: float(value) for line in lines if "dpddp check" in line for key, value in _SETTING.findall(line)}


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or ("it is encrypted" if "encrypted" in str(error) else error)
        raise InputError(f"{path}: cannot read the ZIP: {str(cause).lower()}") from None


def _name(member: zipfile.ZipInfo) -> str:
    """Many programs write names in UTF-8 without saying so."""
    try:
        name = member.filename.encode("cp437").decode()
    except UnicodeError:
        name = member.filename
    return name.replace("\\", "/")


def _is_csv(name: str) -> bool:
    """macOS puts a hidden twin beside each file."""
    return name.lower().endswith(".csv") and not PurePosixPath(name).name.startswith(".")


def _check_count(path: Path, count: int) -> None:
    if not count:
        raise InputError(f"{path}: there are no CSV files in it")
    if count > limits.AGENTS:
        raise InputError(f"{path}: it holds more than the limit of {limits.AGENTS:,} files")
