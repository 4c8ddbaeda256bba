"""Saved messages of the ThinkGear Connector: JSON objects, one after another, with no times."""

import json
import re
from collections.abc import Iterator
from typing import Any

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.neurosky import Stream
from devices.readers.options import ReadOptions
from devices.signal import Recording

_KEY = re.compile(
    r'\{\s*"(?:rawEeg|poorSignalLevel|eSense|eegPower|blinkStrength)"\s*:|"rawEeg"\s*:'
)
_OBJECT = re.compile(r'\{\s*"')
# What a list of objects, or a logger's time before each, puts between them.
_BETWEEN = re.compile(r"[\s\[\],0-9:.TZ+-]*")
_DECODER = json.JSONDecoder()


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return any(map(_KEY.search, file.head_lines))


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    stream, damaged = Stream(), 0
    for line, message in _messages(file):
        if message is None:
            damaged += 1
            stream.add_damage()
            continue
        if "rawEeg" in message:
            stream.add_sample(_whole(file, line, message, "rawEeg", -32768, 32767))
        # A search for the headset comes with a poor signal of 200, which is not about contact.
        if message.get("status") in ("scanning", "notscanning"):
            stream.add_restart()
        elif "poorSignalLevel" in message:
            stream.add_summary(_whole(file, line, message, "poorSignalLevel", 0, 255))
    if not len(stream):
        raise file.error(
            "this ThinkGear Connector log has no rawEeg message on a line of its own, so it holds "
            'no signal. Record it again with "enableRawOutput": true.'
        )
    warnings = tuple(stream.warnings())
    if damaged:
        warnings = (f"Damaged messages, marked as gaps: {damaged}.", *warnings)
    path = file.path
    return [Recording(FORMAT.name, str(path), path.stem, stream.signal(), warnings=warnings)]


def _messages(file: InputFile) -> Iterator[tuple[int, dict[str, Any] | None]]:
    """Each message with its line. None stands for one that is damaged."""
    begun = False
    # Binary packets come until the Connector has read the request for JSON.
    for number, line in enumerate(file.lines(strict=False), 1):
        done = 0
        while brace := _OBJECT.search(line, done):
            try:
                message, end = _DECODER.raw_decode(line, brace.start())
            except (ValueError, RecursionError):
                break
            if begun and not _BETWEEN.fullmatch(line, done, brace.start()):
                yield number, None
            yield number, message
            begun, done = True, end
        if begun and not _BETWEEN.fullmatch(line, done):
            if len(line) - done > 4096:
                raise file.error(f"the JSON breaks off after character {done}.", number)
            if number == file.unended_line:
                file.drop_cut_line(number)
            else:
                yield number, None


def _whole(
    file: InputFile, line: int, message: dict[str, Any], name: str, low: int, high: int
) -> int:
    value = message[name]
    if type(value) not in (int, float) or not low <= value <= high:
        raise file.error(
            f"{name} is {json.dumps(value)[:40]}, not a number from {low} to {high}.", line
        )
    return round(float(value))


FORMAT = Format(recognises, read, "thinkgear-json")
