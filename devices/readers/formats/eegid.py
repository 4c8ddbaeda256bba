"""The CSV of the eegID app. Its `location` column can hold GPS positions, and is never read."""

import numpy as np

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.neurosky import BandCheck, contact_warnings
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.readers.text.delimited import header_with
from devices.readers.text.parser import batches
from devices.signal import NEUROSKY, Recording, Signal
from studies.errors import InputError

_TIME, _CONTACT, _RAW = "timestampMs", "poorSignal", "eegRawValue"
_BANDS = ("delta", "theta", "alphaLow", "alphaHigh", "betaLow", "betaHigh", "gammaLow", "gammaMid")
# Rows are stamped as they arrive, in bursts, so only a longer pause is a gap.
_PAUSE_MS = 250
# Headsets run up to 0.6% fast. A row every 2 ms is 2.3% slow, and skips samples.
_RATE_TOLERANCE = 0.015


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return header_with(file, _TIME, _CONTACT, _RAW) is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    header = header_with(file, _TIME, _CONTACT, _RAW)
    assert header
    places = {name.casefold(): at for at, name in enumerate(header.names)}
    time, poor, raw = (places[name.casefold()] for name in (_TIME, _CONTACT, _RAW))
    powers = [places[name.casefold()] for name in _BANDS if name.casefold() in places]
    samples, contact, pauses, bands = Spool(1), Spool(1), Spool(1), BandCheck()
    last_ms, running_ms, median_ms = np.empty(0), 0.0, 0.0
    free_text_last = header.names[-1].casefold() == "location"
    for batch in batches(
        file,
        header,
        options,
        [time, *powers],
        [poor, raw],
        free_text_last=free_text_last,
        may_be_empty=True,
    ):
        columns = {
            _TIME: batch.sparse(time, _TIME),
            _CONTACT: batch.within(poor, _CONTACT, 0, 255),
            _RAW: batch.within(raw, _RAW, -32768, 32767),
        }
        for name, values in columns.items():
            if len(empty := np.flatnonzero(np.isnan(values))):
                raise file.error(
                    f"column {name} has no value. Mend the row.", batch.lines[empty[0]]
                )
        samples.append(columns[_RAW].astype(np.int16))
        contact.append(columns[_CONTACT].astype(np.uint8))
        steps_ms = np.diff(np.concatenate([last_ms, columns[_TIME]]))
        paused = (steps_ms > _PAUSE_MS) | (steps_ms < 0)
        pauses.append(np.flatnonzero(paused) + batch.start + 1 - len(last_ms))
        running_ms += float(steps_ms.sum(where=~paused))
        if paused.sum() > len(paused) / 2:
            median_ms = float(np.median(np.abs(steps_ms)))
        last_ms = columns[_TIME][-1:]
        for at in powers:
            bands.add(batch.sparse(at, header.names[at]))

    def refusal(cause: str) -> InputError:
        return file.error(" ".join([f"this eegID file {cause}", *bands.warnings()]))

    if (steps := len(samples) - 1) < 1:
        raise refusal("has fewer than two rows, so it holds no signal.")
    step_ms = median_ms if len(pauses) > steps / 2 else running_ms / (steps - len(pauses))
    if fault := _rate_fault(step_ms):
        raise refusal(fault)
    gaps = pauses.finish()[:, 0].astype(np.int64)
    signal = Signal(NEUROSKY, samples.finish(), contact.finish()[:, 0], 0, gaps)
    warnings = [*contact_warnings(signal.contact), *bands.warnings()]
    if len(gaps):
        warnings.append(f"Jumps in time, marked as gaps: {len(gaps)}.")
    return [
        Recording(FORMAT.name, str(file.path), file.path.stem, signal, warnings=tuple(warnings))
    ]


def _rate_fault(step_ms: float) -> str:
    if not step_ms:
        return f"has a {_TIME} that does not advance. A spreadsheet may have rounded it."
    share = 1000 / step_ms / NEUROSKY.rate_hz
    if share < 1 - _RATE_TOLERANCE:
        return (
            f"has a row every {step_ms / 1000:.3g} s, which is too sparse: the signal needs all "
            "512 samples a second. Record it again with the bridge or in the browser."
        )
    if share > 1 + _RATE_TOLERANCE:
        return f"has {1000 / step_ms:.0f} rows a second, but the headset gives 512 samples."
    return ""


FORMAT = Format(recognises, read, "eegid")
