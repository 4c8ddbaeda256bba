"""The CSV of mindwavelsl: a row for each message of the ThinkGear Connector, and no times."""

import math

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.neurosky import BandCheck, Stream
from devices.readers.options import ReadOptions
from devices.readers.text.sparse import SparseTable, header_with
from devices.signal import Recording

_RAW, _CONTACT = "rawEeg", "poorSignalLevel"


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return header_with(file, _RAW, _CONTACT, "eSense.attention") is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = header_with(file, _RAW, _CONTACT)
    assert header
    table, stream, bands = SparseTable(file, header, options), Stream(), BandCheck()
    band_names = [name for name in header.names if name.casefold().startswith("eegpower.")]
    restarts = set()
    for rows in table.batches():
        samples = table.within(_RAW, rows, -32768, 32767).tolist()
        contacts = table.within(_CONTACT, rows, 0, 255).tolist()
        for (_, cells), sample, contact in zip(rows, samples, contacts, strict=True):
            if not cells:
                # The program appends each run to the same file, header and all.
                stream.add_restart()
                restarts.add(len(stream))
            if not math.isnan(sample):
                stream.add_sample(int(sample))
            if not math.isnan(contact):
                stream.add_summary(int(contact))
        for name in band_names:
            bands.add(table.column(name, rows))
    if not len(stream):
        cause = f"this mindwavelsl file has no value in its {_RAW} column, so it holds no signal."
        raise file.error(" ".join([cause, *bands.warnings()]))
    warnings = [*stream.warnings(), *bands.warnings()]
    if joints := len(restarts - {0, len(stream)}):
        warnings.append(f"The file holds {joints + 1} runs, which are kept apart by gaps.")
    path, signal = file.path, stream.signal()
    return [Recording(FORMAT.name, str(path), path.stem, signal, warnings=tuple(warnings))]


FORMAT = Format(recognises, read, "mindwavelsl")
