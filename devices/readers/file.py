"""One file on its way through a reader. This is the only place where bytes become text."""

import codecs
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from studies.errors import InputError

MAX_FILE_BYTES = 2 * 10**9
_BLOCK_BYTES = 1 << 16
MAX_LINE_CHARACTERS = 20_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Byte-order marks recur in joined files, and old Windows programs end a file with Ctrl-Z.
_INVISIBLE = "\ufeff\x1a\0"


class InputFile:
    """`head` and `head_lines` are for telling the format; the rest is read piece by piece."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.warnings: list[str] = []
        # The number of a last line that has no line ending, once `lines` has reached it.
        self.unended_line: int | None = None
        if not path.is_file():
            raise self.error("it is not a regular file.")
        size = path.stat().st_size
        if size > MAX_FILE_BYTES:
            raise self.error(f"it is over the limit of {MAX_FILE_BYTES / 1e9:g} GB. Split it.")
        with path.open("rb") as stream:
            self.head = stream.read(_BLOCK_BYTES)
        self._encoding = _evident_encoding(self.head) or encoding
        if size < _BLOCK_BYTES and not self.head_lines:
            raise self.error("the file is empty.")

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def drop_cut_line(self, line: int) -> None:
        self.warnings.append(f"The last line ({line}) is cut short and was left out.")

    def blocks(self) -> Iterator[bytes]:
        with self.path.open("rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                yield block

    @cached_property
    def head_lines(self) -> list[str]:
        """The first lines that are not blank."""
        text = self.head.decode(self._encoding or "utf-8", errors="replace")
        lines = (line.strip(_INVISIBLE) for line in re.split("[\r\n]", text))
        return [line for line in lines if line.strip()][:100]

    def lines(self, strict: bool = True) -> Iterator[str]:
        """Every line, without its ending. Unless `strict`, bytes that are no text may be in it."""
        if strict and not self._encoding:
            self._encoding = self._unmarked_encoding()
        encoding = self._encoding or "utf-8"
        with self.path.open(encoding=encoding, errors="replace") as stream:
            for number, line in enumerate(
                iter(lambda: stream.readline(MAX_LINE_CHARACTERS), ""), 1
            ):
                if not line.endswith("\n"):
                    if len(line) == MAX_LINE_CHARACTERS:
                        raise self.error(
                            f"it is over the limit of {MAX_LINE_CHARACTERS:,} characters a line.",
                            number,
                        )
                    self.unended_line = number
                elif strict and "\ufffd" in line:
                    raise self.error(
                        f"this is not valid {encoding} text. Name the encoding with --encoding, "
                        "or save the file again as UTF-8.",
                        number,
                    )
                yield line.rstrip("\n").strip(_INVISIBLE)

    def _unmarked_encoding(self) -> str:
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for block in self.blocks():
                decoder.decode(block)
        except UnicodeDecodeError:
            # A few labels among numbers are too little text to detect a code page from.
            self.warnings.append(
                "The text is not UTF-8 and was read as Windows-1252. "
                "If names look wrong, give --encoding."
            )
            return "cp1252"
        return "utf-8"


def decoded(data: bytes) -> str:
    """The standards ask for ASCII or UTF-8, but programs on Windows write their own code page."""
    try:
        return data.decode().strip("\0 \t")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").strip("\0 \t")


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte of its digits.
    even, odd, most = head[::2].count(0), head[1::2].count(0), len(head) / 4
    if odd > most > 10 * even:
        return "utf-16-le"
    if even > most > 10 * odd:
        return "utf-16-be"
    return None
