"""Each trial's spectra and bins, computed once for all the protocols and scores that ask."""

from dataclasses import asdict
from functools import cache
from weakref import WeakKeyDictionary

from calibration.science.arrays import Floats, Indexes
from calibration.science.features.log_bins import Pipeline
from devices.signal import Signal

# Spectra of many channels would fill the memory. Their bins are still kept.
MAX_SPECTRA_BYTES = 2_000_000
_KEPT: WeakKeyDictionary[Signal, dict[object, Floats]] = WeakKeyDictionary()


class _Remembering(Pipeline):
    def bins_at(self, signal: Signal, starts: Indexes) -> Floats:
        kept, key = _KEPT.setdefault(signal, {}), (self, starts.tobytes())
        if key not in kept:
            kept[key] = super().bins_at(signal, starts)
        return kept[key]

    def _values_at(self, signal: Signal, starts: Indexes) -> Floats:
        kept, key = _KEPT.setdefault(signal, {}), (self.window_s, starts.tobytes())
        values = kept[key] if key in kept else super()._values_at(signal, starts)
        if values.nbytes <= MAX_SPECTRA_BYTES:
            kept[key] = values
        return values


def remembering(pipeline: Pipeline) -> Pipeline:
    """The same pipeline, which keeps each signal's spectra and bins until `forget`."""
    kind: type = type(pipeline)
    return _remembering_kind(kind)(**asdict(pipeline))


@cache
def _remembering_kind(kind: type) -> type[Pipeline]:
    return type(kind.__name__, (_Remembering, kind), {})


def forget() -> None:
    """Frees all the spectra and bins that this process has kept."""
    _KEPT.clear()
