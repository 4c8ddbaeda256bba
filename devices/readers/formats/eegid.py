"""The CSV of the eegID app. Its `location` column can hold GPS positions, and is never read."""

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.neurosky import BandCheck, contact_warnings
from devices.readers.options import ReadOptions
from devices.readers.text.sparse import SparseTable, header_with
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
    table, bands, parts = SparseTable(file, header, options), BandCheck(), []
    for batch in table.batches(free_text_last=header.names[-1].casefold() == "location"):
        rows = [row for row in batch if row[1]]
        columns = {
            _TIME: table.column(_TIME, rows),
            _CONTACT: table.within(_CONTACT, rows, 0, 255),
            _RAW: table.within(_RAW, rows, -32768, 32767),
        }
        for name, values in columns.items():
            if len(empty := np.flatnonzero(np.isnan(values))):
                raise file.error(f"column {name} has no value. Mend the row.", rows[empty[0]][0])
        parts.append(np.array(list(columns.values())))
        for name in _BANDS:
            bands.add(table.column(name, rows))

    def refusal(cause: str) -> InputError:
        return file.error(" ".join([f"this eegID file {cause}", *bands.warnings()]))

    if sum(part.shape[1] for part in parts) < 2:
        raise refusal("has fewer than two rows, so it holds no signal.")
    times_ms, contact, samples = np.concatenate(parts, axis=1)
    steps_ms = np.diff(times_ms)
    pauses = (steps_ms > _PAUSE_MS) | (steps_ms < 0)
    if fault := _rate_fault(steps_ms, pauses):
        raise refusal(fault)
    gaps = np.flatnonzero(pauses).astype(np.int64) + 1
    signal = Signal(NEUROSKY, samples.astype(np.int16)[:, None], contact.astype(np.uint8), 0, gaps)
    warnings = [*contact_warnings(signal.contact), *bands.warnings()]
    if len(gaps):
        warnings.append(f"Jumps in time, marked as gaps: {len(gaps)}.")
    return [
        Recording(FORMAT.name, str(file.path), file.path.stem, signal, warnings=tuple(warnings))
    ]


def _rate_fault(steps_ms: NDArray[np.float64], pauses: NDArray[np.bool_]) -> str:
    if pauses.mean() > 0.5:
        step_ms = float(np.median(np.abs(steps_ms)))
    else:
        step_ms = float(steps_ms[~pauses].mean())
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
