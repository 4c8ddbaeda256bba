"""Neurosity's CSV: a counter, eight channels, a marker and milliseconds, mostly with no header."""

from dataclasses import replace

from devices.readers.file import InputFile
from devices.readers.formats.program import Program
from devices.readers.text import delimited
from devices.readers.text.numbers import is_number, to_number
from devices.readers.text.pace import UNIX_TIME_S

# The models have different electrodes, and the file does not say which model wrote it.
_HEADINGS = ("Sample Count", *(f"ch{i}" for i in range(1, 9)), "Marker Column", "Timestamp")


def _header(file: InputFile) -> delimited.Header | None:
    if bare := delimited.bare_row(file, _is_row):
        return replace(bare, headings=_HEADINGS)
    return delimited.header_with(file, "Sample Count", "Marker Column", labelled=False)


def _is_row(cells: list[str]) -> bool:
    if len(cells) != len(_HEADINGS) or not all(map(is_number, [*cells[:9], cells[-1]])):
        return False
    return to_number(cells[0]).is_integer() and to_number(cells[-1]) > 1000 * UNIX_TIME_S


NEUROSITY = Program(
    "neurosity",
    "a Neurosity headset",
    _header,
    channels=r"(?:eeg channel value: *)?([a-z]{1,2}\d)",
    spelt=lambda name: name if name.startswith("ch") else name.upper(),
    rates_hz=(256.0, 250.0),
    pause_s=0.25,
    counter="sample count",
    markers="marker column",
)
