"""To and from MNE's Raw, with trials, poor contact and gaps as annotations."""

import math
import zlib
from typing import Any

import numpy as np

from bciweb.notebook.recording import Recording
from devices import signal
from devices.readers.events import MNE_GROUP
from studies.errors import InputError

_VOLTS = {"V": 1.0, "mV": 1e-3, "nV": 1e-9} | dict.fromkeys(
    ("uV", "\N{MICRO SIGN}V", "\N{GREEK SMALL LETTER MU}V", "microvolts"), 1e-6
)
_OFF_THE_HEAD = 200


def to_mne(recording: Recording, *, volts_per_unit: float | None = None) -> Any:
    """An `mne.io.RawArray` in volts. A unit such as a headset's counts needs `volts_per_unit`."""
    mne = _mne()
    if not isinstance(recording, Recording):
        raise InputError("to_mne takes one recording, such as read(path)[0].")
    if recording.kind != "raw":
        raise InputError(f"This recording holds {recording.kind}, and MNE's Raw needs samples.")
    scale = _VOLTS.get(recording.unit) if volts_per_unit is None else volts_per_unit
    if scale is None:
        raise InputError(
            f"MNE needs volts, and the unit is “{recording.unit}”. Give volts_per_unit."
        )
    if not 0 < scale < math.inf:
        raise InputError("volts_per_unit must be a number above 0.")
    info = mne.create_info(list(recording.channels), recording.rate_hz, "eeg")
    raw = mne.io.RawArray(recording.values.T.astype(np.float64) * scale, info, verbose="error")
    inner = recording._inner.signal
    poor = np.flatnonzero(np.diff(inner.contact > 0, prepend=False, append=False)).reshape(-1, 2)
    marks: list[tuple[str, int, int, dict[str, str]]] = [
        *((t.task, t.start, t.stop, {MNE_GROUP: t.group}) for t in recording.trials),
        *(("BAD_contact", start, stop, {}) for start, stop in poor),
        *(("BAD_gap", at, at, {}) for at in inner.gaps - inner.start),
    ]
    if marks:
        texts, starts, stops, extras = zip(*marks, strict=True)
        onsets, ends = np.array([starts, stops]) / recording.rate_hz
        raw.set_annotations(mne.Annotations(onsets, ends - onsets, texts, extras=list(extras)))
    return raw


def from_mne(raw: Any, subject: str, *, session: str = "") -> Recording:
    """The good EEG channels in microvolts. Each annotation with a duration is a trial.

    Those that begin with BAD or EDGE mark poor contact instead, or a gap if they have no duration.
    """
    mne = _mne()
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"from_mne takes an MNE Raw, not {type(raw).__name__}.")
    picks = mne.pick_types(raw.info, eeg=True, exclude="bads")
    if not len(picks):
        raise InputError("This Raw has no good channel of the type eeg. See set_channel_types.")
    rate_hz = float(raw.info["sfreq"])
    layout = signal.Layout(rate_hz, tuple(raw.ch_names[pick] for pick in picks), "uV")
    values = np.ascontiguousarray(raw.get_data(picks).T * 1e6)
    if not np.isfinite(values).all():
        raise InputError("This Raw holds values that are not finite. Crop or fill them first.")
    contact, gaps, spans = np.zeros(len(values), np.uint8), [], []
    origin = zlib.crc32(values.data)  # keeps the groups of one person's recordings apart
    marks = raw.annotations
    for text, onset, seconds, extras in zip(
        marks.description, marks.onset - raw.first_time, marks.duration, marks.extras, strict=True
    ):
        start, stop = (
            min(max(round(s * rate_hz), 0), len(values)) for s in (onset, onset + seconds)
        )
        if not text.upper().startswith(("BAD", "EDGE")):
            if stop > start:
                group = str(extras.get(MNE_GROUP, f"{origin}:{start}"))
                spans.append(signal.Span(str(text), start, stop, group))
        elif stop > start:
            contact[start:stop] = _OFF_THE_HEAD
        else:
            gaps.append(start)
    stretch = signal.Signal(layout, values, contact, gaps=np.unique(np.array(gaps, np.int64)))
    return Recording(signal.Recording("mne", "", str(subject), stretch, tuple(spans), session))


def _mne() -> Any:
    advice = "Converting needs MNE 1.10 or later. Install it with: pip install -U mne"
    try:
        import mne
    except ImportError as error:
        raise ImportError(advice) from error
    if not hasattr(mne.Annotations, "extras"):
        raise ImportError(advice)
    return mne
