import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from calibration.science.compact import Compactor, settings_of
from calibration.science.features.log_bins import Pipeline
from calibration.science.protocols import press_calibration
from calibration.science.protocols.press_calibration import PressTest, assess, confused, script
from calibration.science.switch.press import PressModel, Switches, can_run, default_hold
from devices.readers.paths import read_recordings
from devices.signal import NEUROSKY, Layout, Signal, join
from devices.simulator.extremes import unmistakable
from devices.wire import Description
from studies.errors import InputError

MUSE = Layout(256.0, ("TP9", "AF7", "AF8", "TP10"), "uV")
PERSON = unmistakable(0)
HOLD = default_hold("jaw")


def acted(*steps, person=PERSON):
    return join([person.perform(doing, s, 1000.0 + n) for n, (doing, s) in enumerate(steps)])


def recorded(gesture, doing, person=PERSON, returning=False):
    cues = script(gesture, NEUROSKY, 0, person.seed, returning)
    names = {"gesture": doing, "talk": "talk"}
    steps = [(names.get(cue.activity, "idle"), (cue.stop - cue.start) / 512) for cue in cues]
    return acted(*steps, person=person), cues


def calibrated(gesture, doing, person=PERSON):
    signal, cues = recorded(gesture, doing, person)
    return press_calibration.fit(gesture, doing, signal, cues), signal, cues


def noise(*bursts, layout=MUSE, seconds=30):
    """White noise, whose power each (start, stop, gain of each channel) multiplies."""
    size = layout.samples_in
    values = np.random.default_rng(0).normal(0, 5, (size(seconds), len(layout.channels)))
    for start, stop, gain in bursts:
        values[size(start) : size(stop)] *= np.sqrt(gain)
    return Signal.clean(layout, values)


def seconds_pressed(model, signal, sensitivity="normal"):
    return [at / signal.layout.rate_hz for _, at in Switches({0: model}, sensitivity).push(signal)]


@pytest.fixture(scope="module")
def blink():
    return calibrated("learned", "blink")


@pytest.fixture(params=["jaw", "blink"])
def model(request, blink):
    return HOLD if request.param == "jaw" else blink[0]


@pytest.mark.parametrize("rate_hz", [100, 250, 256, 512, 1000])
def test_a_hold_presses_once_and_within_a_second_and_a_half(rate_hz):
    layout = replace(MUSE, rate_hz=rate_hz)
    (at,) = seconds_pressed(HOLD, noise((10, 25, 100), layout=layout))
    assert 11 < at <= 11.5


def test_frequent_holds_do_not_raise_the_baseline():
    bursts = [(start, start + 3, 100) for start in range(4, 84, 4)]
    assert len(seconds_pressed(HOLD, noise(*bursts, seconds=85))) == len(bursts)


def test_one_noisy_channel_neither_presses_nor_stops_a_press():
    assert not seconds_pressed(HOLD, noise((10, 13, [1000, 1, 1, 1])))
    signal = noise((0, 30, [1e4, 1, 1, 1e4]), (10, 12, [1, 100, 100, 1]))
    signal.values[:, 0] = signal.values[:, 0].clip(-1000, 1000)
    assert len(seconds_pressed(HOLD, signal)) == 1


@pytest.mark.parametrize("gain", [1e2, 1e4, 1e6])
def test_a_jolt_never_presses(model, gain):
    signal = acted(("idle", 20))
    values = signal.values.astype(float)
    for start in (3000, 5030, 7070):
        values[start : start + 300] *= np.sqrt(gain)
    assert not seconds_pressed(model, replace(signal, values=values))


def test_poor_contact_and_putting_the_headset_on_never_press(model):
    signal = acted(("idle", 10), (model.task, 7), ("idle", 5))
    assert len(seconds_pressed(model, signal)) == 1
    for start_s, stop_s in [(10, 17), (0, 10), (0, 8.5)]:
        contact = signal.contact.copy()
        contact[int(start_s * 512) : int(stop_s * 512)] = 200
        assert not seconds_pressed(model, replace(signal, contact=contact))
    assert not seconds_pressed(model, signal.cut(11 * 512, signal.stop))


def test_a_gap_neither_presses_nor_makes_two_presses_of_one_gesture(model):
    signal = acted(("idle", 10), (model.task, 14))
    assert len(seconds_pressed(model, replace(signal, gaps=np.array([17 * 512])))) == 1
    assert not seconds_pressed(model, replace(signal, gaps=np.arange(10, 24) * 512))


def test_a_stream_that_resumes_louder_does_not_press():
    signal, switches = noise((10, 30, 100)), Switches({0: HOLD})
    assert not seconds_pressed(HOLD, replace(signal, gaps=np.array([2560])))
    assert not switches.push(signal.cut(0, 2400)) + switches.push(signal.cut(2560, signal.stop))


def test_sensitivity_can_change_in_use():
    signal, switches = noise((10, 13, 16), (20, 23, 16)), Switches({0: HOLD}, "low")
    assert not switches.push(signal.cut(0, 15 * 256))
    switches.sensitivity = "high"
    assert len(switches.push(signal.cut(15 * 256, signal.stop))) == 1


def test_two_switches_give_the_same_presses_however_the_stream_is_cut(blink):
    signal = acted(("idle", 6), ("jaw", 8), ("idle", 4), ("blink", 8), ("idle", 3))
    models = {0: HOLD, 1: PressModel.from_json(json.loads(json.dumps(blink[0].to_json())))}
    whole = Switches(models | {1: blink[0]}).push(signal)
    assert [switch for switch, _ in whole] == [0, 1]
    cuts = [0, *np.sort(np.random.default_rng(0).integers(signal.stop, size=200)), signal.stop]
    switches, found, levels = Switches(models), [], []
    for start, stop in pairwise(cuts):
        found += switches.push(signal.cut(start, stop))
        levels += switches.levels.values()
    assert found == whole
    assert (min(levels), max(levels)) == (0, 1)


def test_one_gesture_never_presses_both_switches():
    learned = calibrated("learned", "eyebrows")
    signal = acted(("idle", 6), ("eyebrows", 8), ("idle", 3))
    assert len(seconds_pressed(learned[0], signal)) == 1
    assert len(Switches({0: learned[0], 1: HOLD}).push(signal)) == 1
    assert confused(learned, (HOLD, None, []))


def test_gestures_are_confused_only_if_one_presses_the_other(blink):
    jaw = calibrated("hold", "jaw")
    assert not confused(jaw, blink)
    assert not confused((HOLD, None, []), blink)
    assert confused(jaw, calibrated("hold", "eyebrows"))


def test_holds_at_different_electrodes_are_two_switches():
    def held(task, gains):
        cues = script("hold", MUSE, 0, 0)
        bursts = [(c.start / 256, c.stop / 256, gains) for c in cues if c.activity == "gesture"]
        signal = noise(*bursts, seconds=90)
        return press_calibration.fit("hold", task, signal, cues), signal, cues

    jaw, eyebrows = held("jaw", [80, 2, 2, 80]), held("eyebrows", [2, 80, 80, 2])
    assert (jaw[0].rule.channels, eyebrows[0].rule.channels) == ((0, 3), (1, 2))
    assert assess(*jaw).passed
    assert not confused(jaw, eyebrows)


@pytest.mark.parametrize("returning", [False, True])
@pytest.mark.parametrize("gesture", ["hold", "learned"])
def test_a_script_is_contiguous_short_and_unforeseeable(gesture, returning):
    scripts = [script(gesture, MUSE, 700, seed, returning) for seed in range(20)]
    for cues in scripts:
        assert [700, *(cue.stop for cue in cues[:-1])] == [cue.start for cue in cues]
        assert cues[-1].stop - 700 <= (60 if returning else 90) * 256
        assert {cue.activity for cue in cues} == {"gesture", "rest", "read", "talk"}
    assert len({tuple(cue.start for cue in cues) for cues in scripts}) == len(scripts)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("gesture", "doing", "drive"),
    [("hold", "eyebrows", "muscle"), ("learned", "blink", "eyes"), ("learned", "jaw", "muscle")],
)
def test_a_clear_gesture_passes_and_doing_nothing_does_not(gesture, doing, drive, seed):
    clear = calibrated(gesture, doing, unmistakable(seed))
    assert assess(*clear).passed
    assert press_calibration.drive_of(*clear) == drive
    assert not assess(*calibrated(gesture, "idle", unmistakable(seed))).passed


def test_a_mental_task_is_told_from_closed_eyes():
    person = replace(PERSON, gains={"sums": np.array([0, 0, 0, 0, 1.0, 0, 0, 0, 0])})
    for doing, drive in [("sums", "mental"), ("eyes_closed", "eyes")]:
        clear = calibrated("learned", doing, person)
        assert assess(*clear).passed
        assert press_calibration.drive_of(*clear) == drive


def test_a_pass_needs_hits_silence_and_time_to_observe_it():
    good = PressTest(cued=4, hits=3, median_delay_s=2, false_presses=0, idle_s=20)
    assert good.passed
    for change in [{"hits": 2}, {"false_presses": 1}, {"idle_s": 2}, {"cued": 0, "hits": 0}]:
        assert not replace(good, **change).passed


def test_the_test_cues_choose_nothing(blink):
    model, signal, cues = blink
    train = signal.cut(0, max(cue.stop for cue in cues if cue.role == "train"))
    assert press_calibration.fit("learned", "blink", train, cues).to_json() == model.to_json()


def test_a_returning_person_is_tested_with_their_earlier_model(blink):
    signal, cues = recorded("learned", "blink", unmistakable(0, day=1), returning=True)
    model = press_calibration.fit("learned", "blink", signal, cues, blink[0])
    assert model is blink[0]
    assert assess(model, signal, cues).passed
    with pytest.raises(InputError, match="another kind of signal"):
        press_calibration.fit("learned", "blink", noise(), cues, blink[0])


def test_what_cannot_work_says_why(blink):
    _, signal, cues = blink
    with pytest.raises(InputError, match="too little good signal"):
        press_calibration.fit("hold", "jaw", replace(signal, contact=signal.contact + 200), cues)
    with pytest.raises(InputError, match="unknown format"):
        PressModel.from_json(HOLD.to_json() | {"format": 2})
    bins = Compactor(settings_of(Pipeline()), Description(NEUROSKY, "int16", "simulator"))(signal)
    assert not can_run("learned", bins.layout)
    with pytest.raises(InputError, match="needs raw samples"):
        Switches({0: HOLD}).push(bins)


@pytest.mark.parametrize("name", ["baseline.bytes", "sample_data.txt"])
def test_a_real_headset_that_loses_contact_or_lies_off_the_head_never_presses(data, name):
    (recording,) = read_recordings(data / "thinkgear" / name)
    assert recording.signal.contact.any()
    assert not seconds_pressed(HOLD, recording.signal, "high")
