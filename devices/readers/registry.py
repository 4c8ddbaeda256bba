"""The formats we read, each told from a file's first bytes."""

from collections.abc import Callable
from dataclasses import dataclass

from devices.readers.file import InputFile
from devices.readers.formats import (
    brainflow,
    brainvision,
    capture,
    connector,
    edf,
    eegid,
    indra,
    mindwavelsl,
    muse,
    neuroview,
    openbci,
    openvibe,
    table,
    xdf,
)
from devices.readers.options import ReadOptions
from devices.signal import Recording


@dataclass(frozen=True)
class Format:
    """`read` gives the file's own labels. The options that all formats share are applied later."""

    recognises: Callable[[InputFile, ReadOptions], bool]
    read: Callable[[InputFile, ReadOptions], list[Recording]]


# The first that recognises a file reads it, so the loosest comes last.
FORMATS = (
    Format(edf.recognises, edf.read),
    Format(xdf.recognises, xdf.read),
    Format(brainvision.recognises, brainvision.read),
    Format(capture.is_binary, capture.read_binary),
    Format(capture.is_hex_log, capture.read_hex_log),
    Format(capture.is_decoded_log, capture.refuse_decoded_log),
    Format(indra.recognises, indra.read),
    Format(mindwavelsl.recognises, mindwavelsl.read),
    Format(eegid.recognises, eegid.read),
    Format(connector.recognises, connector.read),
    Format(openbci.recognises, openbci.read),
    Format(openvibe.recognises, openvibe.read),
    Format(muse.recognises, muse.read),
    Format(neuroview.is_spectra, neuroview.read_spectra),
    Format(neuroview.is_summary, neuroview.refuse_summary),
    Format(neuroview.is_raw, neuroview.read_raw),
    Format(brainflow.recognises, brainflow.read),
    Format(table.recognises, table.read),
)


def format_of(file: InputFile, options: ReadOptions) -> Format:
    for candidate in FORMATS:
        if candidate.recognises(file, options):
            return candidate
    raise file.error(
        "not in a known format (EDF, BDF, XDF, BrainVision, a recording program's export, "
        "or CSV with the columns subject, task and trial)."
    )
