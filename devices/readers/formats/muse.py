"""The CSV that muse-lsl records from a Muse headband."""

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.text import clock, delimited
from devices.readers.text.pace import ArrivalTimes
from devices.readers.text.sheet import Samples, batches
from devices.readers.text.sparse import header_with
from devices.signal import Recording

_ELECTRODES = ("TP9", "AF7", "AF8", "TP10")
_RATE_HZ = 256.0
# One lost packet is twelve samples, or 47 ms.
_PAUSE_S = 0.04


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return _header(file) is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = _header(file)
    assert header
    names = list(enumerate(header.names))
    time = next(at for at, name in names if clock.is_time_column(name))
    markers = [at for at, name in names if name.casefold().startswith("marker")]
    spellings = {name.casefold(): name for name in (*_ELECTRODES, "Right AUX")}
    columns = [
        (spellings.get(name.casefold(), name), at)
        for at, name in names
        if at > time and at not in markers
    ]
    samples = Samples(file, columns, options)
    stamps = ArrivalTimes(file, time, header.names[time], _RATE_HZ, _PAUSE_S)
    for batch in batches(file, header, options):
        samples.add(batch)
        stamps.add(batch)
        for at in markers:
            samples.add_markers(batch, at)
    rate_hz = stamps.rate_hz(options.rate_hz, "a Muse")
    return [samples.recording(FORMAT.name, rate_hz, "uV", stamps.gaps)]


def _header(file: InputFile) -> delimited.Header | None:
    header = header_with(file, *_ELECTRODES, labelled=False)
    # An index may come before the time. A full cap has these electrodes among many others.
    if header and any(map(clock.is_time_column, header.names[:2])) and len(header.names) <= 10:
        return header
    return None


FORMAT = Format(recognises, read, "muse-lsl")
