"""The press: a self-paced switch, which tells one gesture from all else that the wearer does."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from calibration.science.switch import press_bands
from calibration.science.switch.press_bands import STEP_S, BandMeter, Reading
from calibration.science.switch.press_hold import Hold
from calibration.science.switch.press_learned import Learned
from devices.signal import Kind, Layout, Signal
from studies.errors import InputError

FORMAT = 1
GESTURES: dict[str, type[Hold] | type[Learned]] = {"hold": Hold, "learned": Learned}
# Each multiplies a hold's threshold in log power, and the time that a learned gesture needs.
SENSITIVITIES = {"low": 1.2, "normal": 1.0, "high": 0.8}
REFRACTORY_S = 1.0
# The wait after poor contact grows with its length, since a headset is still handled once it is on.
LEAST_SETTLE_S, MOST_SETTLE_S = 1.0, 5.0


@dataclass(frozen=True, eq=False)
class PressModel:
    """One person's gesture. `channels` and `unit` are those it was fitted to, if it was."""

    task: str
    rule: Hold | Learned
    channels: tuple[str, ...] = ()
    unit: str = ""

    @property
    def gesture(self) -> str:
        """The kind of detector: "hold" or "learned"."""
        return "hold" if isinstance(self.rule, Hold) else "learned"

    def fits(self, layout: Layout) -> bool:
        """Whether it can read a stream of this layout."""
        same = (self.channels, self.unit) == (layout.channels, layout.unit)
        return can_run(self.gesture, layout) and (same or not self.channels)

    def to_json(self) -> dict[str, Any]:
        """The model as plain data, as `from_json` reads it."""
        return {
            "format": FORMAT,
            "gesture": self.gesture,
            "task": self.task,
            "channels": list(self.channels),
            "unit": self.unit,
            "rule": {name: np.asarray(value).tolist() for name, value in asdict(self.rule).items()},
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """The model that `to_json` gave."""
        if data.get("format") != FORMAT or data.get("gesture") not in GESTURES:
            raise InputError("This press has an unknown format; update bciweb to read it.")
        kept = data["rule"]
        rule: Hold | Learned
        if data["gesture"] == "hold":
            rule = Hold(kept["rise"], tuple(kept["channels"]))
        else:
            weights, ceiling = np.array(kept["weights"]), np.array(kept["ceiling"])
            rule = Learned(weights, kept["intercept"], ceiling, kept["needed_s"])
        return cls(data["task"], rule, tuple(data["channels"]), data["unit"])

    def describe(self, layout: Layout) -> dict[str, Any]:
        """The model and its windows, for a model file."""
        bands = self.rule.bands
        return self.to_json() | {
            "channels": list(layout.channels),
            "unit": layout.unit,
            "rate_hz": layout.rate_hz,
            "window_samples": bands.pipeline.window(layout),
            "hop_samples": bands.pipeline.hop(layout),
            "band_edges_hz": list(bands.edges_hz),
        }


def default_hold(task: str) -> PressModel:
    """A hold that needs no calibration, and reads any headset."""
    return PressModel(task, Hold())


def can_run(gesture: str, layout: Layout) -> bool:
    """Both gestures need raw samples: compact mode's long windows make a jolt look held."""
    return gesture in GESTURES and layout.kind is Kind.RAW


class _Detector:
    """One gesture's evidence, and the rules for when it may press."""

    def __init__(self, model: PressModel) -> None:
        self.model, self.meter = model, BandMeter(model.rule.bands)
        self.evidence = model.rule.evidence()
        # It presses only once it has seen the gesture absent for this much longer.
        self.release_s = model.rule.release_s
        self.pause_s = 0.0

    @property
    def waiting(self) -> bool:
        return self.release_s > 0 or self.pause_s > 0

    def disarm(self, pause_s: float = 0.0) -> None:
        self.release_s, self.pause_s = self.model.rule.release_s, max(self.pause_s, pause_s)
        self.evidence.restart()

    def step(self, reading: Reading, strictness: float) -> bool:
        if reading.poor_contact:
            self.disarm(min(max(self.pause_s + STEP_S, LEAST_SETTLE_S), MOST_SETTLE_S))
            self.evidence.forget()
        elif reading.levels is None:
            self.evidence.restart()
            if self.model.rule.waits_after_gap:
                self.disarm()
        else:
            self.evidence.add(reading, strictness)
            if self.waiting:
                self._wait()
        return self.evidence.level >= 1

    def _wait(self) -> None:
        self.pause_s = max(0.0, self.pause_s - STEP_S)
        if self.evidence.active:
            self.disarm()
        else:
            self.release_s = max(0.0, self.release_s - STEP_S)
            self.evidence.restart()


class Switches:
    """A person's live presses, by the number of each switch. `sensitivity` may change in use."""

    def __init__(self, models: Mapping[int, PressModel], sensitivity: str = "normal") -> None:
        self.sensitivity = sensitivity
        self._detectors = {switch: _Detector(model) for switch, model in models.items()}
        # The switch whose gesture has pressed and has not yet ended.
        self._held: int | None = None

    @property
    def levels(self) -> dict[int, float]:
        """How near each switch is to a press, from 0 to 1. It stays at 1 until it is released."""
        return {
            switch: 1.0 if switch == self._held and one.evidence.active else one.evidence.level
            for switch, one in self._detectors.items()
        }

    def push(self, signal: Signal) -> list[tuple[int, int]]:
        """Each press within `signal`, as its switch and the last sample that decided it."""
        return push_all([(self, signal)])[0]

    def require_fit(self, layout: Layout) -> None:
        """Raises InputError for a stream that one of the switches cannot read."""
        for detector in self._detectors.values():
            if detector.model.channels and not detector.model.fits(layout):
                raise InputError("This press was calibrated on another kind of signal.")
            press_bands.require_raw(layout)

    def _follow(self, metered: Iterator[list[Reading]]) -> list[tuple[int, int]]:
        readings = [(switch, one) for switch in self._detectors for one in next(metered)]
        readings.sort(key=lambda one: (one[1].end, one[0]))
        return [(switch, one.end - 1) for switch, one in readings if self._step(switch, one)]

    def rearm(self) -> None:
        """Takes the last gesture as ended, as where separately recorded trials are joined."""
        for detector in self._detectors.values():
            detector.release_s = 0.0
            if self._held is not None:
                detector.pause_s = 0.0
        self._held = None

    def _step(self, switch: int, reading: Reading) -> bool:
        detector = self._detectors[switch]
        if self._held not in (None, switch):
            detector.disarm()
        if not detector.step(reading, SENSITIVITIES[self.sensitivity]):
            if self._held == switch and not detector.waiting:
                self._held = None
            return False
        self._held = switch
        detector.evidence.pressed()
        for each in self._detectors.values():
            each.disarm(REFRACTORY_S)
        return True


def push_all(batch: Sequence[tuple[Switches, Signal]]) -> list[list[tuple[int, int]]]:
    """What each person's `push` would give, computed together. Each may come once."""
    for switches, signal in batch:
        switches.require_fit(signal.layout)
    meters = [(one.meter, signal) for own, signal in batch for one in own._detectors.values()]
    metered = iter(press_bands.push_all(meters))
    return [switches._follow(metered) for switches, _ in batch]
