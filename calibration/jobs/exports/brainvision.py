"""A stream as BrainVision files. Unlike EDF they need no scaling and no padding."""

from pathlib import Path

import numpy as np

from calibration.jobs.exports.files import distinct, tsv_cell, write_text
from calibration.jobs.exports.reading import Reading
from devices.models import Stream
from devices.quality import NEUROSKY_MICROVOLTS
from devices.readers.bids import COUNTS_NOTE
from devices.signal import NEUROSKY

FORMATS = {"<i2": "INT_16", "<f4": "IEEE_FLOAT_32"}


def channel_names(stream: Stream) -> list[str]:
    """The same in the header and in channels.tsv."""
    return distinct([plain(name) if name.strip() else "EEG" for name in stream.channels], "-")


def plain(text: str) -> str:
    return tsv_cell(text.replace('"', "'").replace(",", " "))


def is_neurosky(stream: Stream) -> bool:
    """By its layout, since an imported stream's device is only the format of its file."""
    layout = (stream.unit, stream.rate_hz, len(stream.channels))
    return layout == (NEUROSKY.unit, NEUROSKY.rate_hz, len(NEUROSKY.channels))


def unit_of(stream: Stream) -> str:
    """Once a reader has applied the header's resolution."""
    return "\N{MICRO SIGN}V" if stream.unit == "uV" or is_neurosky(stream) else plain(stream.unit)


def write(reading: Reading, stem: Path) -> bool:
    """Returns whether every value is exact."""
    stream = reading.stream
    dtype = "<i2" if stream.dtype == "int16" else "<f4"
    common = f"\n[Common Infos]\nCodepage=UTF-8\nDataFile={stem.name}.eeg\n"
    step, note = (NEUROSKY_MICROVOLTS, f"{COUNTS_NOTE}\n") if is_neurosky(stream) else (1, "")
    channels = "".join(
        f"Ch{number}={name},,{step:.12g},{unit_of(stream)}\n"
        for number, name in enumerate(channel_names(stream), 1)
    )
    write_text(
        stem.with_suffix(".vhdr"),
        f"Brain Vision Data Exchange Header File Version 1.0\n; Source: {stream.source}\n{note}"
        f"{common}MarkerFile={stem.name}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(stream.channels)}\nSamplingInterval={1e6 / stream.rate_hz}\n"
        f"\n[Binary Infos]\nBinaryFormat={FORMATS[dtype]}\n\n[Channel Infos]\n{channels}",
    )
    write_text(
        stem.with_suffix(".vmrk"),
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}\n[Marker Infos]\n",
    )
    exact = True
    with stem.with_suffix(".eeg").open("wb") as file:
        for block in reading.blocks():
            values = block.values.astype(dtype)
            exact = exact and np.array_equal(values, block.values)
            file.write(values.tobytes())
    return exact


def write_exact(reading: Reading, path: Path) -> None:
    """(samples, channels) in the stored type, for values that float32 cannot hold."""
    dtype = np.dtype(reading.stream.dtype).newbyteorder("<")
    shape = (reading.length, len(reading.stream.channels))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for block in reading.blocks():
            file.write(block.values.astype(dtype).tobytes())
