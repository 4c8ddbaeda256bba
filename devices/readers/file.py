"""One file on its way through a reader. This is the only place where bytes become text."""

import codecs
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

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
INVISIBLE = "\ufeff\x1a\0"


@dataclass(frozen=True)
class Block:
    """The lines from number `start` to just before `stop`. Every line ending is a line feed."""

    start: int
    stop: int
    text: str

    def lines(self) -> Iterator[str]:
        at = 0
        while at < len(self.text):
            end = self.text.find("\n", at) + 1 or len(self.text)
            yield self.text[at:end].rstrip("\n").strip(INVISIBLE)
            at = end


class InputFile:
    """`head` and `head_lines` are for telling the format; the rest is read piece by piece."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self._streams = ExitStack()
        self.warnings: list[str] = []
        # The number of a last line that has no line ending, once reading has come near it.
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

    def close(self) -> None:
        """A reader may stop halfway, and Windows cannot delete a file that is still open."""
        self._streams.close()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def drop_cut_line(self, line: int) -> None:
        warning = f"The last line ({line}) is cut short and was left out."
        if warning not in self.warnings:
            self.warnings.append(warning)

    def blocks(self) -> Iterator[bytes]:
        with self._streams.enter_context(self.path.open("rb")) as stream:
            while block := stream.read(_BLOCK_BYTES):
                yield block

    @cached_property
    def head_lines(self) -> list[str]:
        """The first lines that are not blank."""
        text = self.head.decode(self._encoding or "utf-8", errors="replace")
        lines = (line.strip(INVISIBLE) for line in re.split("[\r\n]", text))
        return [line for line in lines if line.strip()][:100]

    def lines(self, strict: bool = True) -> Iterator[str]:
        """Every line, without its ending. Unless `strict`, bytes that are no text may be in it."""
        for block in self.text_blocks(_BLOCK_BYTES, strict):
            yield from block.lines()

    def text_blocks(self, size: int, strict: bool = True) -> Iterator[Block]:
        """Whole lines, about `size` characters at a time."""
        if strict and not self._encoding:
            self._encoding = self._unmarked_encoding()
        encoding, line = self._encoding or "utf-8", 1
        stream = self._streams.enter_context(self.path.open(encoding=encoding, errors="replace"))
        with stream:
            while text := stream.read(size):
                text += (rest := stream.readline(MAX_LINE_CHARACTERS))
                after = line + _line_ends(text)
                if not text.endswith("\n"):
                    if len(rest) == MAX_LINE_CHARACTERS:
                        raise self.error(
                            f"it is over the limit of {MAX_LINE_CHARACTERS:,} characters a line.",
                            after,
                        )
                    self.unended_line = after
                if strict and 0 <= (bad := text.find("\ufffd")) < text.rfind("\n"):
                    raise self.error(
                        f"this is not valid {encoding} text. Name the encoding with --encoding, "
                        "or save the file again as UTF-8.",
                        line + text.count("\n", 0, bad),
                    )
                yield Block(line, after + (self.unended_line == after), text)
                line = after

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


def _line_ends(text: str) -> int:
    # Several times as fast as `str.count`.
    return int(np.count_nonzero(np.frombuffer(text.encode(errors="replace"), np.uint8) == 10))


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
