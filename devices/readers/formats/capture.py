"""Captures of a ThinkGear stream: the bytes themselves, or a log of them in hexadecimal."""

import re
from collections.abc import Iterable, Iterator

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.neurosky import Stream
from devices.readers.options import ReadOptions
from devices.signal import Recording
from devices.thinkgear import Damage, Parser, Summary

_HEX_LINE = re.compile(r"\s*(?:\d+[.,]\d+:)?((?:\s*+[0-9A-Fa-f]{2})*+)\s*")
_TIME = re.compile(r"\s*\d+[.,]\d+:")
_DECODED_LINE = re.compile(r"\s*\d+[.,]\d+:\s+\[[0-9A-Fa-f]{2}\]")


def is_binary(file: InputFile, options: ReadOptions) -> bool:
    return _holds_packets(file.head)


def is_hex_log(file: InputFile, options: ReadOptions) -> bool:
    matches = map(_HEX_LINE.match, file.head_lines)
    return _holds_packets(b"".join(bytes.fromhex(_digits(match)) for match in matches if match))


def is_decoded_log(file: InputFile, options: ReadOptions) -> bool:
    return any(map(_DECODED_LINE.match, file.head_lines[:5]))


def read_binary(file: InputFile, options: ReadOptions) -> list[Recording]:
    return [_recording(file, BINARY.name, file.blocks())]


def read_hex_log(file: InputFile, options: ReadOptions) -> list[Recording]:
    return [_recording(file, HEX_LOG.name, _logged_bytes(file))]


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


def _recording(file: InputFile, format_name: str, blocks: Iterable[bytes]) -> Recording:
    parser, stream, damaged = Parser(), Stream(), 0
    for block in blocks:
        for event in parser.feed(block):
            if isinstance(event, int):
                stream.add_sample(event)
            elif isinstance(event, Damage):
                damaged += 1
                stream.add_damage()
            elif isinstance(event, Summary) and event.poor_signal is not None:
                stream.add_summary(event.poor_signal)
    if not len(stream):
        raise file.error(
            "this ThinkGear capture has no raw samples. A headset sends them only at 57600 baud."
        )
    warnings = tuple(stream.warnings())
    if damaged:
        places = f"Places where damaged bytes were left out: {damaged}"
        warnings = (f"{places} (bad checksums: {parser.bad_packets}).", *warnings)
    path = file.path
    return Recording(format_name, str(path), path.stem, stream.signal(), warnings=warnings)


BINARY = Format(is_binary, read_binary, "thinkgear")
HEX_LOG = Format(is_hex_log, read_hex_log, "thinkgear-log")
DECODED_LOG = Format(is_decoded_log, refuse_decoded_log)
