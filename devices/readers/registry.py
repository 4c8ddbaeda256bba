"""The formats we read, each told from a file's first bytes."""

from devices.readers.file import InputFile
from devices.readers.formats import (
    Format,
    brainflow,
    brainvision,
    capture,
    connector,
    edf,
    eegid,
    emotiv,
    indra,
    mindwavelsl,
    mne_files,
    muse,
    neurosity,
    neuroview,
    openbci,
    openvibe,
    refusals,
    table,
    unicorn,
    xdf,
)
from devices.readers.options import ReadOptions

# The first that recognises a file reads it, so the loosest comes last.
FORMATS = (
    edf.BDF,
    edf.EDF,
    xdf.FORMAT,
    brainvision.FORMAT,
    mne_files.EEGLAB,
    mne_files.GDF,
    mne_files.FIF,
    capture.BINARY,
    capture.HEX_LOG,
    capture.DECODED_LOG,
    indra.FORMAT,
    mindwavelsl.FORMAT,
    eegid.FORMAT,
    connector.FORMAT,
    openbci.FORMAT,
    openvibe.FORMAT,
    muse.MIND_MONITOR.format,
    muse.FORMAT,
    emotiv.EMOTIV.format,
    neuroview.SPECTRA,
    neuroview.SUMMARY,
    neuroview.RAW,
    brainflow.FORMAT,
    unicorn.UNICORN.format,
    neurosity.NEUROSITY.format,
    table.FORMAT,
    refusals.FORMAT,
)


def format_of(file: InputFile, options: ReadOptions) -> Format:
    for candidate in FORMATS:
        if candidate.recognises(file, options):
            return candidate
    raise file.error(
        "not in a known format (EDF, BDF, XDF, BrainVision, EEGLAB, GDF, FIF, "
        "a recording program's export, or CSV with the columns subject, task and trial)."
    )
