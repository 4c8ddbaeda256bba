"""The CSV files that muse-lsl and the Mind Monitor app record from a Muse headband."""

import re
from dataclasses import replace

from devices.channels import is_marker, why_not_eeg
from devices.readers.file import InputFile
from devices.readers.formats.program import Program, electrode
from devices.readers.text import clock, delimited

_ELECTRODES = ("TP9", "AF7", "AF8", "TP10")


def _header(file: InputFile) -> delimited.Header | None:
    header = delimited.header_with(file, *_ELECTRODES, labelled=False)
    if not header or not any(map(clock.is_time_column, header.names)):
        return None
    # A full cap has these electrodes among many others.
    if sum(not why_not_eeg(name) for name in header.names) > 9:
        return None
    # Markers whose stream turned up after the header was written have no heading.
    widths = {len(delimited.cells_of(line, header.delimiter)) for line in file.head_lines[-6:-1]}
    if widths == {len(header.names) + 1} and not any(map(is_marker, header.names)):
        return replace(header, headings=(*header.names, "Marker"))
    return header


def _button(cell: str) -> str:
    """The app's other events, such as blinks, are no trials."""
    return match[1] if (match := re.fullmatch(r"/marker/(.+)", cell, re.IGNORECASE)) else ""


MUSE_LSL = Program(
    "muse-lsl",
    "a Muse",
    _header,
    channels="|".join(_ELECTRODES),
    spelt=lambda name: "Right AUX" if name.casefold() == "right aux" else electrode(name),
    others="judged",
    listed="right aux",
    rates_hz=(256.0,),
    # One lost packet is twelve samples, or 47 ms.
    pause_s=0.04,
    markers=r"marker(?!.*(?:time|stamp|_ts|index)).*",
)
MIND_MONITOR = Program(
    "mind-monitor",
    "a Muse",
    lambda file: (
        delimited.header_with(file, "RAW_TP9", "RAW_TP10", labelled=False)
        or delimited.header_with(file, "RAW TP9", "RAW TP10", labelled=False)
    ),
    channels=r"raw[_ ](.+)",
    rates_hz=(256.0, 220.0, 500.0),
    too_sparse="In Mind Monitor's settings, set the recording interval to Constant.",
    # The phone stamps rows as they arrive, several packets at a time.
    pause_s=0.3,
    markers="elements",
    label=_button,
    has_other_rows=True,
)
FORMAT = MUSE_LSL.format
recognises, read = FORMAT.recognises, FORMAT.read
