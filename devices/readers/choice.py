"""Which of a header's channels make the recording, settled before any sample is read."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.channels import eeg_among, is_marker, left_out_warning, says_eeg, why_not_eeg
from devices.readers import channels
from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.spool import release
from devices.signal import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, Layout, OversizeLayout, Signal
from studies.errors import InputError

MAX_FILE_CHANNELS = 1024
_MICROVOLTS = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}
_SPELLINGS = {unit.casefold(): unit for unit in (*_MICROVOLTS, "counts")} | {
    "\N{GREEK SMALL LETTER MU}v": "uV",
    "microvolts": "uV",
    "microvolt": "uV",
    "millivolts": "mV",
    "volts": "V",
    "n/a": "unknown",
    "": "unknown",
}
_TRIGGERS = {"status", "trigger", "sti 014"}
_BLOCK_VALUES = 1 << 20


@dataclass(frozen=True)
class Channel:
    """`aside` is for one that the file marks as bad, or as something other than EEG.

    `kind` is the type that the file states.
    """

    name: str
    rate_hz: float
    unit: str
    aside: bool = False
    kind: str = ""


@dataclass(frozen=True)
class Choice:
    layout: Layout
    indexes: list[int]
    factors: list[float]
    # The places in the layout of channels that only their values can tell from EEG.
    doubtful: list[int] = field(default_factory=list)

    def scaled(self, values: NDArray[Any]) -> NDArray[Any]:
        """The chosen channels' values in the layout's unit."""
        return values if set(self.factors) == {1.0} else values * np.array(self.factors)

    def signal(self, file: InputFile, values: NDArray[Any]) -> Signal:
        """The chosen channels' samples, less those channels whose values are not EEG."""
        names, others = self.layout.channels, self._not_eeg(values)
        if len(others) in (0, len(names)):
            return Signal.clean(self.layout, values)
        file.warnings.append(left_out_warning(names[i] for i in others))
        kept = [i for i in range(len(names)) if i not in others]
        layout = replace(self.layout, channels=tuple(names[i] for i in kept))
        return Signal.clean(layout, channels.columns(values, kept))

    def _not_eeg(self, values: NDArray[Any]) -> list[int]:
        """Each is judged from where it first moves, since markers may begin late."""
        found, waiting = [], set(self.doubtful)
        rows = _BLOCK_VALUES // len(self.indexes)
        for start in range(0, len(values), rows):
            block = values[max(0, min(start - 1, len(values) - rows)) : start + rows]
            for i in sorted(waiting):
                if start + rows >= len(values) or (block[:, i] != block[0, i]).any():
                    waiting.remove(i)
                    found += [i] if why_not_eeg(self.layout.channels[i], "", block[:, i]) else []
            release(values)
        return sorted(found)


def require_count(file: InputFile, count: int) -> None:
    if not 1 <= count <= MAX_FILE_CHANNELS:
        raise file.error(f"it states {count} channels, outside 1 to {MAX_FILE_CHANNELS}.")


def require_finite(file: InputFile, values: NDArray[Any], before: int) -> None:
    if not (finite := np.isfinite(values)).all():
        row = before + int(finite.all(axis=1).argmin()) + 1
        raise file.error(f"sample {row} is not a number. Choose other channels with --channels.")


def choose(file: InputFile, present: Sequence[Channel], options: ReadOptions) -> Choice:
    if not all(0 < channel.rate_hz < math.inf for channel in present):
        raise file.error("the header is damaged: it gives no possible rate.")
    names = [channel.name or f"ch{i}" for i, channel in enumerate(present, 1)]
    units = [_SPELLINGS.get(c.unit.strip().casefold(), c.unit.strip()) for c in present]
    doubtful = []
    if options.channels:
        kept = measured = channels.find(file, names, options.channels)
        if len({present[i].rate_hz for i in kept}) > 1:
            rates = ", ".join(f"{names[i]} ({present[i].rate_hz:g} Hz)" for i in kept)
            raise file.error(f"--channels mixes rates: {rates}. Choose channels of one rate.")
    else:
        eeg = _eeg(file, present, names, units)
        kept = _at_main_rate(file, present, names, eeg)
        measured = [i for i in kept if i in eeg]
        if others := [names[i] for i in kept if i not in eeg]:
            file.warnings.append(left_out_warning(others))
        # Where a file has its own way to set channels apart, `inspect` shows it as it stands.
        marked = any(present[i].aside or names[i].casefold() in _TRIGGERS for i in kept)
        if not (options.describing and marked):
            kept = measured
            doubtful = [at for at, i in enumerate(kept) if not says_eeg(names[i], present[i].kind)]
        _warn_of_shared([names[i] for i in kept], file)
    unit, factors = units[measured[0]], [1.0] * len(kept)
    if len(differing := {units[i] for i in measured}) > 1:
        unit = "uV" if differing <= set(_MICROVOLTS) else "unknown"
        factors = [_MICROVOLTS.get(units[i], 1.0) if unit == "uV" else 1.0 for i in kept]
        file.warnings.append(
            f"The channels differ in unit ({', '.join(sorted(differing))}). "
            + ("All were converted to uV." if unit == "uV" else "They were left as they are.")
        )
    layout = _layout(file, present[kept[0]].rate_hz, [names[i] for i in kept], unit, options)
    return Choice(layout, kept, factors, doubtful)


def _eeg(
    file: InputFile, present: Sequence[Channel], names: list[str], units: list[str]
) -> list[int]:
    found = eeg_among(names, [channel.kind for channel in present])
    if not found:
        # A marker channel spells out the labels, so a decoder must never see it by default.
        found = [i for i, name in enumerate(names) if not is_marker(name, present[i].kind)]
        if not found:
            raise file.error(f"it holds markers and no signal: {', '.join(names)}.")
        file.warnings.append("No channel seems to be EEG, so all but the markers were read.")
    good = [i for i in found if not present[i].aside] or found
    return [i for i in good if units[i] in _MICROVOLTS] or good


def _at_main_rate(
    file: InputFile, present: Sequence[Channel], names: list[str], eeg: list[int]
) -> list[int]:
    counts = Counter(present[i].rate_hz for i in eeg)
    main = max(counts, key=lambda hz: (MIN_RATE_HZ <= hz <= MAX_RATE_HZ, counts[hz], hz))
    rates = [channel.rate_hz for channel in present]
    if others := [f"{names[i]} ({hz:g} Hz)" for i, hz in enumerate(rates) if hz != main]:
        file.warnings.append(
            f"Channels left out for not being at {main:g} Hz: {', '.join(others)}."
        )
    return [i for i, hz in enumerate(rates) if hz == main]


def _warn_of_shared(names: list[str], file: InputFile) -> None:
    counts = Counter(names)
    if shared := [name for name, count in counts.items() if count > 1]:
        file.warnings.append(f"More than one channel has the name {', '.join(shared)}.")


def _layout(
    file: InputFile, rate_hz: float, names: list[str], unit: str, options: ReadOptions
) -> Layout:
    try:
        return Layout(rate_hz, tuple(names), unit)
    except InputError as error:
        cause = f"{error}{' Choose some with --channels.' if len(names) > MAX_CHANNELS else ''}"
    if not options.describing:
        raise file.error(cause)
    file.warnings.append(f"It cannot be analysed, replayed or imported as it is. {cause}")
    return OversizeLayout(rate_hz, tuple(names), unit)
