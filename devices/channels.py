"""Which channels are EEG. Every file format and Lab Streaming Layer go by this one rule."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_EEG_TYPES = ("", "eeg", "ecog", "seeg", "unknown", "n/a")
_MARKER_TYPES = ("marker", "markers", "stim", "trig", "trigger", "triggers")
_MARKER = re.compile(
    r"(?:eeg |event |stim |hardware )?(?:markers?|mark|mrk|stim|sti|stimulus|trig|triggers?|trg"
    r"|events?|status)(?: (?:channel|ch|codes?|id|value|value int|hardware|in))?(?: \d+)?"
)
# One of these words anywhere in a name settles it.
_WORDS = {
    "a marker or label": r"markers?\w*|stim|stimulus|trig|triggers?|events?|annotations?|labels?"
    r"|class|target|condition|sync|photic|elements",
    "a counter": r"\w*counter|cnt|index|idx|seq|sequence|packets?|package|epoch|unnamed",
    "a time": r"\w*timestamps?|times?|stamps?|ts|date|datetime|clock|elapsed|unix|millis",
    "motion": r"(?:acc|accel|acceleration|accelerometer|gyr|gyro|gyroscope|mag|magnetometer)[xyz]?"
    r"|mot|motion|imu|quaternion|pitch|roll|yaw",
    "the device's state": r"batt?|battery|status|quality|cq|eq|hsi|poor\w*|contact|impedances?"
    r"|resistance|interpolated|validation|valid|saturation|rssi|buffer|headband\w*|head band|drl",
    "worked out from EEG": r"attention|meditation|esense|blink\w*|pow|power"
    r"|mellow|concentration|^(?:pm|fe|mc) [a-z]+"
    r"|(?:low|mid|high)?(?:delta|theta|alpha|beta|gamma)",
    "an auxiliary input": r"(?:left|right)?aux|auxiliary|analog|digital|misc|ergo?",
    "another kind of sensor": r"[hvlri]?eog[hvlr]?|emg|ecg|ekg|ppg|gsr|eda|resp|respiration|temp"
    r"|temperature|pleth?|pulse|heart|spo 2|sp o 2|sao 2|sa o 2|airflow|snore|optics|fnirs",
}
# These say something only as the whole name: `T3` and `raw sample` are EEG.
_WHOLE_NAMES = {
    "a counter": r"id|count|row|frame|samples?|sample (?:id|no|num|number|count)",
    "a time": r"d?t|ms|secs?|seconds",
    "motion": r"[agm]?[xyz](?: value| axis)?",
}
_NAMES = [
    *((reason, re.compile(rf"\b(?:{words})\b")) for reason, words in _WORDS.items()),
    *((reason, re.compile(rf"^(?:{names})$")) for reason, names in _WHOLE_NAMES.items()),
]
_ELECTRODE = re.compile(r"\b(?:eeg|raw|(?:fp|af|f[ct]?|cp?|tp?|po?|[oiam]) ?(?:z|\d\d?))\b")
_NUMBERED = re.compile(r"(?:(?:exg|ch|chan|channel|electrode|[a-h]) )*\d+")
FEWEST_VALUES = 100
_MOST_CODES = 32


def is_marker(name: str, stated_type: str = "") -> bool:
    """Whether the channel holds the codes of events, which give trials and never features."""
    return stated_type.strip().casefold() in _MARKER_TYPES or bool(_MARKER.fullmatch(_words(name)))


def why_not_eeg(name: str, stated_type: str = "", values: NDArray[Any] | None = None) -> str | None:
    """What the channel is, such as "a counter", or None if it may be EEG.

    values: consecutive samples, the more the better. They count only where neither the name nor
    the type says EEG, so that an electrode that came loose is still there to be flagged.
    """
    words, kind = _words(name), stated_type.strip().casefold()
    if is_marker(name, stated_type):
        return "a marker"
    # The name outranks a type of EEG, which many programs give to all that they send.
    for reason, pattern in _NAMES:
        if pattern.search(words):
            return reason
    if kind not in _EEG_TYPES:
        return f"of type {stated_type.strip()}"
    if values is None or says_eeg(name, stated_type):
        return None
    return _by_values(np.asarray(values, np.float64), numbered=bool(_NUMBERED.fullmatch(words)))


def says_eeg(name: str, stated_type: str = "") -> bool:
    """Whether the name or the type vouches for the channel, so that its values need no look."""
    return stated_type.strip().casefold() == "eeg" or bool(_ELECTRODE.search(_words(name)))


def eeg_among(names: Sequence[str], stated_types: Sequence[str]) -> list[int]:
    """Where the EEG is. A type that rules out every channel is taken for a program's own word."""
    for kinds in (stated_types, [kind if is_marker("", kind) else "" for kind in stated_types]):
        if found := [i for i, name in enumerate(names) if not why_not_eeg(name, kinds[i])]:
            return found
    return []


def left_out_warning(names: Iterable[str]) -> str:
    return f"Not EEG or marked bad, so used only if --channels names them: {', '.join(names)}."


def _words(name: str) -> str:
    """`EEG.RawCq2 (uV)` becomes `eeg raw cq 2`."""
    bare = re.sub(r"[(\[][^)\]]{0,8}[)\]]\s*$", "", name[:200])
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", parted.casefold()))


def _by_values(values: NDArray[np.float64], *, numbered: bool) -> str | None:
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_VALUES:
        return None
    with np.errstate(over="ignore"):
        steps = np.diff(values)
    moves = steps[steps != 0]
    if not len(moves):
        # A numbered input is an electrode, and dropping a dead one would hide the fault.
        return None if numbered else "constant"
    if len(moves) < len(steps) / 20:
        # An electrode at the amplifier's limit is also still, but takes many values in between.
        few = len(np.unique(values)) <= _MOST_CODES
        return "a code or a slow reading" if few or not numbered else None
    # A counter wraps round, and stamps jitter. An electrode that settles does not rise evenly.
    rises = moves[moves > 0]
    if len(rises) > 0.9 * len(moves):
        usual = np.median(rises)
        if (np.abs(rises - usual) <= 0.01 * usual).mean() > 0.9 or values.min() > 1e9:
            return "a counter or a time"
    return None
