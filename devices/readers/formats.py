"""The formats we read, each told from a file's first bytes."""

from collections.abc import Callable
from dataclasses import dataclass

from devices.readers import capture, eegid, indra, mindwavelsl, table
from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.signal import Recording


@dataclass(frozen=True)
class Format:
    """`read` gives the file's own labels. The options that all formats share are applied later."""

    recognises: Callable[[InputFile, ReadOptions], bool]
    read: Callable[[InputFile, ReadOptions], list[Recording]]


# The first that recognises a file reads it, so the loosest comes last.
FORMATS = (
    Format(capture.is_binary, capture.read_binary),
    Format(capture.is_hex_log, capture.read_hex_log),
    Format(capture.is_decoded_log, capture.refuse_decoded_log),
    Format(indra.recognises, indra.read),
    Format(mindwavelsl.recognises, mindwavelsl.read),
    Format(eegid.recognises, eegid.read),
    Format(table.recognises, table.read),
)


def format_of(file: InputFile, options: ReadOptions) -> Format:
    for candidate in FORMATS:
        if candidate.recognises(file, options):
            return candidate
    raise file.error(
        "not in a known format (Indra log, ThinkGear capture, mindwavelsl, eegID, "
        "or CSV with the columns subject, task and trial)."
    )
