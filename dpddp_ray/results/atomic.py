"""Files that are either whole or absent."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def write_atomically(path: str | os.PathLike[str], content: str | bytes | Iterable[str]) -> None:
    """Text, whole or in pieces, is UTF-8, with its line ends kept."""
    with open_atomically(path) as file:
        for piece in [content] if isinstance(content, str | bytes) else content:
            file.write(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)


@contextmanager
def open_atomically(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Readers see the old file or the new one, even if this process dies."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.errno and not error.filename:  # a full disk
            error.filename = str(target)
        raise
    finally:
        draft.unlink(missing_ok=True)
