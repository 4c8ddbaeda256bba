import csv
import io

import numpy as np
import pytest
from asgiref.sync import async_to_sync

from calibration.admin import session_detail
from calibration.models import MentalTask, StudySettings
from calibration.science.protocols import steps
from calibration.sessions import controls
from devices import wire
from devices.readers import read_recordings
from devices.signal import NEUROSKY
from devices.simulator import population
from devices.simulator.extremes import unmistakable, unvarying
from devices.streams import feeds, store
from tests.conftest import ADAPTIVE, PAPER
from tests.driving import Driver
from tests.world import new_session

pytestmark = pytest.mark.usefixtures("unscoped")

BRIEF = {"first_s": 20, "next_s": 20, "test_s": 20}


def download(client, session, name):
    async def gather(response):
        return b"".join([piece async for piece in response.streaming_content]).decode()

    return async_to_sync(gather)(client.get(f"/admin/calibration/session/{session.pk}/{name}.csv"))


def decisions(session):
    requests = [step.request for step in session.steps.all()]
    return [
        (type(r), getattr(r, "task", None), getattr(r, "pair", None), getattr(r, "outcome", None))
        for r in requests
    ]


@pytest.mark.parametrize(
    ("person", "settings"), [(population.draw, PAPER | BRIEF), (unmistakable, ADAPTIVE)]
)
@pytest.mark.one_setup
def test_a_compact_calibration_reaches_the_same_decisions_with_no_raw_sample(
    world, person, settings
):
    StudySettings.objects.update(**settings)
    # In another study, or its result would change the order of the tasks.
    raw = Driver(new_session(world.west, "raw", seed=0), person).finish()
    StudySettings.objects.update(compact=True)
    binned = Driver(new_session(world.north, "binned", seed=0), person).finish()
    assert decisions(binned) == decisions(raw)
    assert isinstance(binned.steps.last().request, steps.Finish)
    assert binned.accuracy == pytest.approx(raw.accuracy, abs=0.02)
    shares = [[trial.marks["shares"] for trial in s.trials.all()] for s in (raw, binned)]
    assert shares[0] == shares[1]
    assert binned.feed.stream.kind == "bins"


def test_a_compact_session_refuses_raw_samples_and_leaves_the_code_unused(world, client):
    StudySettings.objects.update(compact=True)
    session = new_session(world.north, "P")
    code = feeds.issue_code(session.feed)
    for _ in range(2):
        with pytest.raises(wire.Refusal) as refused:
            feeds.admit("secret", code, wire.Description(NEUROSKY, "int16"), "127.0.0.1")
        assert refused.value.details["settings"] == session.feed.compact
    Driver(session).trial()
    client.force_login(world.owner)
    page = client.get(f"/admin/calibration/session/{session.pk}/samples.csv", follow=True)
    assert "holds no raw samples: it was sent as" in page.text


def test_a_flat_trial_is_recorded_again_though_the_headset_reports_nothing(world):
    driver = Driver(new_session(world.north, "P"))
    signal = driver.begin()
    signal.values[len(signal) // 8 :] = 7
    driver.send(signal)
    driver.end()
    assert driver.state["again"] == "poor_contact"


def test_the_researcher_is_warned_of_a_pair_that_blinks_tell_apart(world, adaptive):
    MentalTask.objects.update(eyes_closed=False)  # which would be a cause of its own
    driver = Driver(new_session(world.north, "P", seed=0), unvarying)
    while driver.session.state == "running":
        blinking = driver.state["step"]["task"] == "color"
        signal = driver.begin()
        signal.values[:, 0] += (blinking * 900 * (np.arange(len(signal)) % 400 < 60)).astype("i2")
        driver.send(signal)
        driver.end()
    assert "driven by blinks" in session_detail.of(driver.session)["warning"]


def test_samples_and_per_second_values_are_exported_apart_with_no_empty_cell(world, client, data):
    signal = read_recordings(data / "thinkgear" / "baseline.bytes")[0].signal.cut(0, 30 * 512)
    driver = Driver(new_session(world.north, "P", kind="open"))
    driver.send(signal)
    driver.do(controls.tag, 1024, "=1+1")
    client.force_login(world.owner)
    header, *rows = csv.reader(io.StringIO(download(client, driver.session, "samples")))
    assert header == ["time_s", "EEG (counts)"]
    expected = [[at / 512, value] for at, value in enumerate(signal.values[:, 0].tolist())]
    assert np.array(rows, float).tolist() == expected
    seconds = list(csv.DictReader(io.StringIO(download(client, driver.session, "seconds"))))
    assert [int(row["contact"]) for row in seconds] == signal.contact.reshape(30, -1).max(
        1
    ).tolist()
    assert all(all(row.values()) for row in seconds)
    assert download(client, driver.session, "tags").split() == ["time_s,tag", "2.0,'=1+1"]


def test_an_open_recording_asks_for_no_trial_and_keeps_each_tag_once(world, client):
    driver = Driver(new_session(world.north, "P", kind="open"))
    driver.send(driver.person.perform(None, 20, 0))
    for _ in range(2):
        driver.do(controls.tag, 5120, " <b>tea\x00\n time ")
    driver.do(controls.stop)
    assert driver.state["tags"] == [{"sample": 5120, "text": "<b>tea time"}]
    assert (driver.session.steps.count(), driver.session.recorded_s) == (0, 20)
    client.force_login(world.owner)
    address = f"/admin/calibration/session/{driver.pk}"
    assert "<td>0:00:10</td><td>&lt;b&gt;tea time" in client.get(f"{address}/change/").text
    assert "<svg" in client.get(f"{address}/contact.svg").text


def test_a_write_too_large_for_one_statement_stores_each_senders_own_frames(world, monkeypatch):
    monkeypatch.setattr(store, "ROWS_A_STATEMENT", 2)
    drivers = [Driver(session) for session in world.sessions.values()]
    signals = [driver.person.perform(None, 1 + n, n) for n, driver in enumerate(drivers)]
    received = [[(f, wire.encode(f, "int16")) for f in wire.frames_of(one)] for one in signals]
    store.append_all([(driver.seat, own) for driver, own in zip(drivers, received, strict=True)])
    for driver, signal in zip(drivers, signals, strict=True):
        stream = driver.session.feed.stream
        assert stream.samples == len(signal)
        assert (store.read(stream, 0, stream.samples).values == signal.values).all()
