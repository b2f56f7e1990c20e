"""Text files in whichever encoding they were saved."""

import codecs
import io
import logging
import re
import unicodedata
from collections.abc import Generator, Iterator
from pathlib import Path

from dpddp_ray.errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CHUNK = 2**20  # bytes
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # .xlsx or .ods, .xls, .gz
# Other alphabets, read as Windows-1252, give runs of accented letters or symbols that no name holds.
_NOT_WESTERN = re.compile(
    r"[\xc0-\xff]{3}|[^\x00-\x7f\xc0-\xff\xa0°µ²·«»€\u0152\u0153\u2013\u2014\u2018\u2019\u201c\u201d\u2026]"
)


def read_text(path: Path, most_bytes: int) -> str:
    """A file's text, with Unix line ends and no byte-order mark."""
    return "".join(text_blocks(path, most_bytes))


def text_blocks(path: Path, most_bytes: int, data: bytes | None = None) -> Generator[str, None, None]:
    """The same text in blocks of whole lines. With `data`, the path only names it in messages."""
    decoder = _Decoder(path)
    unfinished: list[str] = []
    for chunk in _chunks(path, most_bytes, data):
        text = decoder.decode(chunk)
        # A carriage return at the very end may yet be followed by its line feed.
        if end := max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1:
            yield decoder.checked("".join([*unfinished, text[:end]]))
            unfinished = []
        unfinished.append(text[end:])
    yield decoder.checked("".join([*unfinished, decoder.decode(b"")]).rstrip("\x1a\0"))


def tidy_name(text: str) -> str:
    """Names that look the same are the same, whichever program saved them."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _chunks(path: Path, most_bytes: int, data: bytes | None) -> Iterator[bytes]:
    too_large = InputError(f"{path}: the file is larger than the limit of {most_bytes // 2**20:,} MiB")
    try:
        if (path.stat().st_size if data is None else len(data)) > most_bytes:
            raise too_large
        with path.open("rb") if data is None else io.BytesIO(data) as file:
            size = 0
            while chunk := file.read(_CHUNK):
                if not size and chunk.startswith(_PACKED):
                    raise InputError(f"{path}: this is a workbook or an archive; save or unpack it as plain text")
                if (size := size + len(chunk)) > most_bytes:  # a pipe has no size to ask for
                    raise too_large
                yield chunk
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {(error.strerror or str(error)).lower()}") from None


class _Decoder:
    """Text without a mark is UTF-8 until a byte shows otherwise, and Windows-1252 from there on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._marked: str | None = None
        self._decoder: codecs.IncrementalDecoder | None = None
        self._line = 1  # where the next block begins
        self._is_code_page = self._noticed = False

    def decode(self, chunk: bytes) -> str:
        """An empty chunk is the end."""
        if self._decoder is None:
            self._marked = _marked_encoding(chunk)
            self._decoder = codecs.getincrementaldecoder(self._marked or "utf-8")()
            return self.decode(chunk).lstrip("\ufeff")
        try:
            return self._decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            if self._marked is not None:
                line, cause = self._line + error.object.count(b"\n", 0, error.start), self._marked.upper()
                raise InputError(f"{self._path}:{line}: the text is not valid {cause}; save it as UTF-8") from None
            self._is_code_page, self._decoder = True, codecs.getincrementaldecoder("cp1252")("replace")
            return self._decoder.decode(error.object)

    def checked(self, block: str) -> str:
        if "\0" in block:
            raise InputError(f"{self._path}: this is not a text file")
        if "\r" in block:
            block = re.sub(r"\r+\n|\r", "\n", block)
        if self._is_code_page and not block.isascii():
            self._check_code_page(block)
        self._line += block.count("\n")
        return block

    def _check_code_page(self, block: str) -> None:
        lines = [(number, line) for number, line in enumerate(block.split("\n"), self._line) if not line.isascii()]
        for number, line in lines:
            if _NOT_WESTERN.search(line.partition("#")[0]):
                raise InputError(f"{self._path}:{number}: the text is in an unknown code page; save the file as UTF-8")
        if not self._noticed:
            notice = "%s:%d: not UTF-8, so read as Windows-1252; if a name looks wrong, save the file as UTF-8"
            logging.getLogger("dpddp_ray").warning(notice, self._path, lines[0][0])
            self._noticed = True


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None
