"""Pages that are decoded together get what each would get alone."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.live.decoding import Work, decode_all
from calibration.science.compact import Compactor, settings_of
from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import Example, fit
from calibration.science.switch.choice import LEVELS
from calibration.science.switch.idle import GuardedAttempt, Stretch
from calibration.science.switch.press import PressModel, Switches, default_hold
from calibration.science.switch.press_bands import BandMeter
from calibration.science.switch.press_learned import Learned
from calibration.science.switch.view import LiveView
from devices.signal import NEUROSKY, join
from devices.simulator.extremes import unmistakable
from devices.wire import Description

PERSON, PAIR = unmistakable(0), ("color", "song")
ENSEMBLE = PIPELINES["ensemble"]


def frames(signal, size):
    """With poor contact, a gap and news that was lost, all in the first four seconds."""
    signal.contact[700:720] = 80
    signal = replace(signal, gaps=np.array([1900]))
    return [signal.cut(at, at + size) for at in range(0, len(signal), size) if at != 1024]


def learned_blink():
    def levels(doing):
        readings = BandMeter(Learned.bands).push(PERSON.perform(doing, 10, 0))
        return [np.array([one.levels for one in readings])]

    return PressModel("blink", Learned.fit(levels("blink"), levels("idle")))


def test_presses_in_a_batch_are_those_of_each_person_alone():
    hold, blink = default_hold("jaw"), learned_blink()
    people = [({0: hold}, 128), ({}, 128), ({0: blink, 1: hold}, 100), ({0: blink}, 5000)]
    acts = [("idle", 12), ("jaw", 2), ("idle", 4), ("blink", 6)]
    signal = join([PERSON.perform(doing, s, 0, take) for take, (doing, s) in enumerate(acts)])
    streams = [frames(signal, size) for _, size in people]
    alone, together = ([Switches(models) for models, _ in people] for _ in "ab")
    views, pressed = [LiveView(ENSEMBLE) for _ in people], set()
    for turn in range(max(map(len, streams))):
        due = {n: stream[turn] for n, stream in enumerate(streams) if turn < len(stream)}
        batch = [
            Work(views[n], new, (together[n], new) if people[n][0] else None)
            for n, new in due.items()
        ]
        for (n, new), (shown, presses) in zip(due.items(), decode_all(batch), strict=True):
            assert (shown["sample"], presses) == (new.stop, alone[n].push(new))
            assert together[n].levels == pytest.approx(alone[n].levels)
            pressed |= {(n, switch) for switch, _ in presses}
    assert pressed == {(0, 0), (2, 0), (2, 1), (3, 0)}


@pytest.mark.parametrize("size", [128, 100, 3000])
@pytest.mark.parametrize(
    ("pipeline", "compact"),
    [(ENSEMBLE, False), (ENSEMBLE, True), (replace(ENSEMBLE, average="mean", average_s=3), False)],
)
def test_an_attempt_makes_the_same_of_the_views_windows_as_of_its_own(pipeline, compact, size):
    trials = [(task, PERSON.perform(task, 4, 9 * n)) for n, task in enumerate(PAIR * 3)]
    view, stream = LiveView(pipeline), frames(PERSON.perform("song", 14, 300), size)
    view.model = model = fit(pipeline, PAIR, [Example.of(*one, "", pipeline) for one in trials])
    view.every_window = True
    if compact:
        stream = list(map(Compactor(settings_of(pipeline), Description(NEUROSKY, "int16")), stream))
    heard = [(new, view.push(new) and view.completed) for new in stream]
    for start in (0, 1200, 2000):
        for make in (
            lambda at: GuardedAttempt(model, LEVELS["steady"], at, None, 5),
            lambda at: Stretch(model, 4, at, NEUROSKY),
        ):
            own, given = make(start), make(start)
            verdict = next(filter(None, map(own.push, stream)))
            assert next(filter(None, (given.push(*one) for one in heard))) == verdict
            assert np.array(given.features) == pytest.approx(np.array(own.features))
    assert own.features
