"""Captures of a ThinkGear stream: the bytes themselves, or a log of them in hexadecimal."""

import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.signal import NEUROSKY, Recording, Signal
from devices.thinkgear import SAMPLES_PER_SUMMARY, Damage, Parser, Summary

_HEX_LINE = re.compile(r"\s*(?:\d+[.,]\d+:)?((?:\s*+[0-9A-Fa-f]{2})*+)\s*")
_TIME = re.compile(r"\s*\d+[.,]\d+:")
_DECODED_LINE = re.compile(r"\s*\d+[.,]\d+:\s+\[[0-9A-Fa-f]{2}\]")
_NO_CONTACT = 200


def is_binary(file: InputFile, options: ReadOptions) -> bool:
    return _holds_packets(file.head)


def is_hex_log(file: InputFile, options: ReadOptions) -> bool:
    matches = map(_HEX_LINE.match, file.head_lines)
    return _holds_packets(b"".join(bytes.fromhex(_digits(match)) for match in matches if match))


def is_decoded_log(file: InputFile, options: ReadOptions) -> bool:
    return any(map(_DECODED_LINE.match, file.head_lines[:5]))


def read_binary(file: InputFile, options: ReadOptions) -> list[Recording]:
    return [_recording(file, "thinkgear", file.blocks())]


def read_hex_log(file: InputFile, options: ReadOptions) -> list[Recording]:
    return [_recording(file, "thinkgear-log", _logged_bytes(file))]


def refuse_decoded_log(file: InputFile, options: ReadOptions) -> list[Recording]:
    raise file.error(
        "this is the ThinkGear driver's data log, which does not show where packets were lost. "
        "Read the stream log that the driver writes with it."
    )


def _holds_packets(data: bytes) -> bool:
    if b"\xaa\xaa" not in data:
        return False
    parser = Parser()
    parser.feed(data)
    # Any binary file can hold a valid packet by chance, but not many, and not little else.
    return parser.packets >= 50 or (parser.packets > 0 and parser.skipped_bytes < len(data) / 2)


def _digits(match: re.Match[str]) -> str:
    return "".join(match[1].split())


def _logged_bytes(file: InputFile) -> Iterator[bytes]:
    begun = False
    for number, line in enumerate(file.lines(), 1):
        match = _HEX_LINE.match(line)
        if match and match.end() == len(line):
            begun = begun or bool(match[1])
            yield bytes.fromhex(_digits(match))
        elif number == file.unended_line:
            file.drop_cut_line(number)
        elif begun or _TIME.match(line):
            raise file.error("this is not a time followed by hexadecimal bytes.", number)


class _Stream:
    """Gathers a parser's events into samples, contact and gaps."""

    def __init__(self) -> None:
        self.samples = array("h")
        self.contact = bytearray()
        self.gaps: list[int] = []
        self.damaged = 0
        self.odd_cycles = 0
        self._last_summary: int | None = None
        self._cycle_looks_whole = True

    def add_sample(self, value: int) -> None:
        self.samples.append(value)
        self.contact.append(0)

    def add_damage(self) -> None:
        self.damaged += 1
        self._cycle_looks_whole = False
        self.gaps.append(len(self.samples))

    def add_summary(self, poor_signal: int) -> None:
        now, last = len(self.samples), self._last_summary
        start = max(now - SAMPLES_PER_SUMMARY, last or 0)
        self.contact[start:] = bytes([poor_signal]) * (now - start)
        self._last_summary = now
        # Whole packets can vanish without a trace. Only the count shows it, but not the place.
        if last is not None and now - last != SAMPLES_PER_SUMMARY and self._cycle_looks_whole:
            self.odd_cycles += 1
            self.gaps.append(now)
        self._cycle_looks_whole = True


def _recording(file: InputFile, format_name: str, blocks: Iterable[bytes]) -> Recording:
    parser, stream = Parser(), _Stream()
    for block in blocks:
        for event in parser.feed(block):
            if isinstance(event, int):
                stream.add_sample(event)
            elif isinstance(event, Damage):
                stream.add_damage()
            elif isinstance(event, Summary) and event.poor_signal is not None:
                stream.add_summary(event.poor_signal)
    if not stream.samples:
        raise file.error(
            "this ThinkGear capture has no raw samples. A headset sends them only at 57600 baud."
        )
    gaps = sorted({gap for gap in stream.gaps if 0 < gap < len(stream.samples)})
    values = np.array(stream.samples, np.int16)[:, None]
    signal = Signal(
        NEUROSKY, values, np.array(stream.contact, np.uint8), gaps=np.array(gaps, np.int64)
    )
    warnings = tuple(_warnings(parser, stream))
    return Recording(format_name, str(file.path), file.path.stem, signal, warnings=warnings)


def _warnings(parser: Parser, stream: _Stream) -> Iterator[str]:
    if stream.damaged:
        yield (
            f"Places where damaged bytes were left out: {stream.damaged} "
            f"(bad checksums: {parser.bad_packets})."
        )
    if stream.odd_cycles:
        yield (
            f"Seconds without their {SAMPLES_PER_SUMMARY} samples, "
            f"marked as gaps: {stream.odd_cycles}."
        )
    if off_head := stream.contact.count(_NO_CONTACT):
        yield (
            f"The headset had no skin contact for {off_head / NEUROSKY.rate_hz:.1f} "
            f"of {len(stream.samples) / NEUROSKY.rate_hz:.1f} s."
        )
