"""The press on real recordings, at the default sensitivity, and its calibration in simulation."""

import os
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean, median

import numpy as np
from scipy.signal import welch

from calibration.science.analyses import stages
from calibration.science.analyses.parts import Settings
from calibration.science.people import people_in
from calibration.science.protocols import press_calibration
from calibration.science.switch.press import Switches, default_hold
from calibration.science.switch.press_bands import BandMeter
from calibration.science.switch.press_hold import Hold, baseline_of
from devices.readers.paths import read_recordings
from devices.signal import NEUROSKY, Recording, Signal, join
from devices.simulator.population import best_pair, draw

DATA = Path(os.environ.get("BCIWEB_TEST_DATA", "../shared/data"))
NOISE_S, NOISE_EVERY_S, NOISE_TIMES, NOISE_HZ = 2, 20, 60, (20, 100)
SIMULATED_PEOPLE = 100
# The kind of detector, and what the person does when cued.
SIMULATED = [
    ("hold", "eyebrows"),
    ("hold", "jaw"),
    ("hold", "idle"),
    ("learned", "blink"),
    ("learned", "eyes_closed"),
    ("learned", "mental"),
    ("learned", "idle"),
]


def run() -> dict[str, object]:
    found: dict[str, object] = {}
    if DATA.is_dir():
        blinks = read_recordings(DATA / "mindwave-blinks")
        found["mindwave-blinks"] = _analysed(blinks, Settings(task="blink"))
        for name in ("muse-idle", "muse-workday"):
            recordings = read_recordings(DATA / name)
            found[name] = _analysed(recordings, Settings(gesture="hold"))
            found[f"{name} with added noise"] = _noise_found(recordings)
        found["gestures"] = seconds_over_threshold(read_recordings(DATA / "gestures"))
    found["simulated_passes"] = {"people": SIMULATED_PEOPLE} | {
        f"{gesture}, {doing}": sum(
            stages.map_in_parallel(partial(_passes, gesture, doing), range(SIMULATED_PEOPLE))
        )
        for gesture, doing in SIMULATED
    }
    return {"press": found}


def _analysed(recordings: list[Recording], settings: Settings) -> object:
    return stages.analyse("press", people_in(recordings, None, whole=True), settings)["summary"]


def _noise_found(recordings: list[Recording]) -> dict[str, float]:
    numbered = list(enumerate(one.signal for one in recordings))
    each = [delay for own in stages.map_in_parallel(added_noise_delays, numbered) for delay in own]
    delays_s = [delay_s for delay_s in each if delay_s is not None]
    return {
        "bursts": len(each),
        "hit_rate": len(delays_s) / len(each),
        "median_delay_s": median(delays_s),
    }


def added_noise_delays(seeded: tuple[int, Signal]) -> list[float | None]:
    """Adds bursts to each channel, wherever they fall, and gives the delay of each one's press."""
    rng, signal = np.random.default_rng(seeded[0]), seeded[1]
    rate_hz, values = signal.layout.rate_hz, signal.values.astype(np.float64)
    size, every = signal.layout.samples_in(NOISE_S), signal.layout.samples_in(NOISE_EVERY_S)
    hz, power = welch(values, rate_hz, nperseg=round(rate_hz), axis=0, average="median")
    density = NOISE_TIMES * power[(hz >= 25) & (hz < 45)].mean(axis=0)
    hz = np.fft.rfftfreq(size, 1 / rate_hz)[:, None]
    gain = np.sqrt(density * rate_hz / 2) * ((hz >= NOISE_HZ[0]) & (hz < NOISE_HZ[1]))
    starts = np.arange(every, len(signal) - 2 * size, every)
    starts += rng.integers(size // 2, size=len(starts))
    for start in starts:
        white = np.fft.rfft(rng.normal(size=(size, values.shape[1])), axis=0)
        values[start : start + size] += np.fft.irfft(white * gain, size, axis=0)
    pushed = Switches({0: default_hold("jaw")}).push(replace(signal, values=values))
    delays_s = (np.array([at for _, at in pushed]) - starts[:, None]) / rate_hz
    in_time = (delays_s >= 0) & (delays_s < NOISE_S + Hold.bands.window_s)
    return [float(d[ok][0]) if ok.any() else None for d, ok in zip(delays_s, in_time, strict=True)]


def seconds_over_threshold(recordings: list[Recording]) -> dict[str, float]:
    """By task, the share of seconds whose middle-ranked window is over the default threshold.

    They are not continuous, so a person's `none` seconds stand in for the running baseline.
    """
    over = defaultdict(list)
    for recording in recordings:
        levels = defaultdict(list)
        for span in recording.trials:
            readings = BandMeter(Hold.bands).push(recording.trial_signal(span))
            levels[span.task].append([one.levels for one in readings if one.levels is not None])
        rest = baseline_of(np.array([one for second in levels["none"] for one in second]))
        for task, seconds in levels.items():
            over[task] += [
                bool(second) and np.median(np.array(second) - rest) >= Hold().rise
                for second in seconds
            ]
    return {task: fmean(found) for task, found in sorted(over.items())}


def _passes(gesture: str, doing: str, seed: int) -> bool:
    person, cues = draw(seed), press_calibration.script(gesture, NEUROSKY, 0, seed)
    doing = best_pair(seed)[0] if doing == "mental" else doing
    rate_hz, activities = NEUROSKY.rate_hz, {"gesture": doing, "talk": "talk"}
    signal = join(
        [
            person.perform(
                activities.get(cue.activity, "idle"),
                (cue.stop - cue.start) / rate_hz,
                cue.start / rate_hz,
            )
            for cue in cues
        ]
    )
    model = press_calibration.fit(gesture, doing, signal, cues)
    return press_calibration.assess(model, signal, cues).passed
