"""The CSV of mindwavelsl: a row for each message of the ThinkGear Connector, and no times."""

import numpy as np

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.neurosky import BandCheck, Stream
from devices.readers.options import ReadOptions
from devices.readers.text.delimited import header_with
from devices.readers.text.parser import batches
from devices.signal import Recording

_RAW, _CONTACT = "rawEeg", "poorSignalLevel"


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return header_with(file, _RAW, _CONTACT, "eSense.attention") is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = header_with(file, _RAW, _CONTACT)
    assert header
    stream, bands, restarts = Stream(), BandCheck(), set()
    places = {name.casefold(): at for at, name in enumerate(header.names)}
    raw, contact = places[_RAW.casefold()], places[_CONTACT.casefold()]
    powers = [at for name, at in places.items() if name.startswith("eegpower.")]
    for batch in batches(file, header, options, texts=[raw, contact, *powers], may_be_empty=True):
        if batch.after_header:
            # The program appends each run to the same file, header and all.
            stream.add_restart()
            restarts.add(len(stream))
        samples = batch.within(raw, _RAW, -32768, 32767)
        contacts = batch.within(contact, _CONTACT, 0, 255)
        summaries = np.flatnonzero(~np.isnan(contacts))
        for i, part in enumerate(np.split(samples, summaries + 1)):
            stream.add_samples(part[~np.isnan(part)].astype(np.int16))
            if i < len(summaries):
                stream.add_summary(int(contacts[summaries[i]]))
        for at in powers:
            bands.add(batch.sparse(at, header.names[at]))
    if not len(stream):
        cause = f"this mindwavelsl file has no value in its {_RAW} column, so it holds no signal."
        raise file.error(" ".join([cause, *bands.warnings()]))
    warnings = [*stream.warnings(), *bands.warnings()]
    if joints := len(restarts - {0, len(stream)}):
        warnings.append(f"The file holds {joints + 1} runs, which are kept apart by gaps.")
    path, signal = file.path, stream.signal()
    return [Recording(FORMAT.name, str(path), path.stem, signal, warnings=tuple(warnings))]


FORMAT = Format(recognises, read, "mindwavelsl")
