"""Readers for the text files that other recording programs export."""

from devices.readers.exports import brainflow, connector, muse, neuroview, openbci, openvibe
from devices.readers.exports.neuroview import prefer_raw

__all__ = ["TEXT_FORMATS", "prefer_raw"]

TEXT_FORMATS = (
    (connector.recognises, connector.read),
    (openbci.recognises, openbci.read),
    (openvibe.recognises, openvibe.read),
    (muse.recognises, muse.read),
    (neuroview.is_spectra, neuroview.read_spectra),
    (neuroview.is_summary, neuroview.refuse_summary),
    (neuroview.is_raw, neuroview.read_raw),
    (brainflow.recognises, brainflow.read),
)
"""Pairs of (recognises, read), to be tried before the plain table."""
