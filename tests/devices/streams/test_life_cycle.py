"""Which signal a feed stores, on a clock that the tests move."""

import time
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from django.apps import apps
from django.utils import timezone

from calibration.admin.monitor import actions, snapshot
from calibration.enrolment.links import issue_link, issue_personal_link
from calibration.models import Session, StudySettings
from calibration.science.compact import Compactor
from calibration.sessions import controls, endings
from devices import models, wire
from devices.models import Feed
from devices.signal import NEUROSKY, Signal
from devices.simulator.extremes import unvarying
from devices.streams import feeds, life_cycle, store, tables
from studies import consent
from studies.errors import InputError
from studies.models import Study
from tests.accounts import Client, as_user, member, trail
from tests.calibration.participant.test_station import operated, start
from tests.driving import Driver
from tests.world import new_session

pytestmark = pytest.mark.usefixtures("unscoped")

RAW = wire.Description(NEUROSKY, "int16")


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(s=time.time())
    monkeypatch.setattr(models, "time", SimpleNamespace(time=lambda: clock.s))
    return clock


class Wearer:
    """A sender with a buffer. Each sample's value is the second in which it was recorded."""

    def __init__(self, session, clock, stamped=True):
        self.session, self.clock, self.stamped = session, clock, stamped
        self.compactor = session.feed.compact and Compactor(session.feed.compact, RAW)
        self.sent = self.compactor.description if self.compactor else RAW
        self.secret = f"{session.pk:022}"
        self.seat = feeds.admit(self.secret, feeds.issue_code(session.feed), self.sent, "")
        self.second, self.end, self.held = 0, 0, []

    def record(self, seconds, samples=512):
        for _ in range(seconds):
            self.clock.s += 1
            values = np.full((samples, 1), self.second, "i2")
            signal = Signal.clean(NEUROSKY, values).moved_to(self.end)
            signal = self.compactor(signal) if self.compactor else signal
            self.held.append(wire.Frame(signal, time_ms=self.clock.s * 1000 * self.stamped))
            self.second, self.end = self.second + 1, signal.stop

    def send(self):
        held, self.held = self.held, []
        sent = [(frame, wire.encode(frame, self.sent.dtype)) for frame in held]
        assert store.append(self.seat, sent)[0] == self.end

    def stream(self, seconds):
        for _ in range(seconds):
            self.record(1)
            self.send()

    def reconnect(self):
        self.seat = feeds.admit(self.secret, "", self.sent, "")

    def refusal(self):
        with pytest.raises(wire.Refusal) as refused:
            self.stream(1)
        return refused.value.code, refused.value.details.get("reason")

    @property
    def stored(self):
        stream = Feed.objects.get(pk=self.session.feed_id).stream
        return store.read(stream, 0, stream.samples)

    @property
    def seconds(self):
        return self.stored.values[::512, 0].tolist()


def do(session, control):
    with controls.changing(session.pk) as changed:
        control(changed)
    session.refresh_from_db()


def test_a_live_only_feed_passes_signal_on_and_leaves_a_hole_that_no_reader_closes(world, clock):
    wearer = Wearer(world.sessions["north"], clock)
    for live_only in (True, False, True, False, True):
        feed = Feed.objects.get(pk=wearer.session.feed_id)
        life_cycle.set_live_only(feed, live_only)
        wearer.stream(2)
        is_listed = Feed.objects.filter(life_cycle.storing(), pk=feed.pk).exists()
        assert life_cycle.is_storing(feed) == is_listed == (not live_only)
    stream = Feed.objects.get(pk=feed.pk).stream
    assert store.held(stream, 1100, stream.samples) == [(1100, 2048), (3072, 4096)]
    assert store.held(stream, 2048, 3072) == []
    assert [block.values[::512, 0].tolist() for block in tables.blocks(stream)] == [[2, 3], [6, 7]]
    with pytest.raises(InputError, match="not stored"):
        store.read(stream, 1024, 4096)


def set_state(world, state):
    as_user(world.owner).post(f"/admin/studies/study/{world.study.pk}/state/", {"state": state})


@pytest.mark.parametrize("stamped", [True, False])
def test_five_minutes_after_its_page_a_feed_stores_nothing_until_one_returns(world, clock, stamped):
    wearer = Wearer(world.sessions["north"], clock, stamped)
    wearer.stream(310)
    assert wearer.seconds == list(range(300))
    assert not endings.recording().exists()
    life_cycle.watch(wearer.session.feed_id)
    wearer.stream(2)
    wearer.reconnect()
    assert wearer.seat.next_sample == wearer.end
    wearer.stream(1)
    assert wearer.seconds == [*range(300), 310, 311, 312]
    gaps = wearer.seat.stream.gaps.values_list("at", "kind", "lost")
    assert list(gaps) == [(300 * 512, wire.GapKind.NO_PAGE, 10 * 512)]


@pytest.mark.parametrize(("all_along", "kept"), [(True, range(401)), (False, [*range(300), 400])])
def test_a_long_outage_is_kept_as_far_as_a_page_saw_it(world, clock, all_along, kept):
    wearer = Wearer(world.sessions["north"], clock)
    wearer.record(400)
    clock.s += 0.5
    life_cycle.watch(wearer.session.feed_id, all_along=all_along)
    wearer.reconnect()
    wearer.stream(1)
    assert wearer.seconds == list(kept)


def test_spectra_stay_on_their_grid_after_signal_was_left_out(world, clock):
    StudySettings.objects.update(compact=True)
    wearer = Wearer(new_session(world.north, "P"), clock)
    wearer.record(8)
    clock.s += 300
    wearer.record(1, samples=100)
    clock.s += 0.5
    life_cycle.watch(wearer.session.feed_id)
    wearer.stream(8)
    stored = wearer.stored
    assert len(stored) == 16 * 512 + 100 - stored.layout.hop_samples
    assert set((stored.row_last + 1) % stored.layout.hop_samples) == {0}
    assert stored.gaps.tolist() == [8 * 512]


@pytest.mark.parametrize("stamped", [True, False])
def test_an_ended_feed_takes_the_buffer_from_before_its_end_and_no_more(
    world, clock, stamped, django_capture_on_commit_callbacks
):
    wearer = Wearer(new_session(world.north, "P", kind="open"), clock, stamped)
    do(wearer.session, controls.start)
    wearer.stream(2)
    wearer.record(1000)  # an open recording needs no page
    clock.s += 0.5
    actions.act("owner", wearer.session.pk, "end")
    wearer.record(50)
    wearer.reconnect()
    with django_capture_on_commit_callbacks(execute=True):
        assert wearer.refusal() == ("closed", "staff")
    assert wearer.seconds == list(range(1002))
    assert Session.objects.get(pk=wearer.session.pk).recorded_s == 1002
    with pytest.raises(wire.Refusal, match="has ended"):
        wearer.reconnect()


@pytest.mark.parametrize("time_ms", [0, 5, 1e15])
def test_a_wrong_clock_does_not_get_signal_past_the_end(world, clock, time_ms):
    wearer = Wearer(world.sessions["north"], clock)
    wearer.stream(1)
    do(wearer.session, controls.stop)
    wearer.record(1)
    wearer.held = [replace(frame, time_ms=time_ms) for frame in wearer.held]
    assert wearer.refusal() == ("closed", "participant")
    assert wearer.seconds == [0]


@pytest.mark.parametrize("ended", [True, False])
def test_a_clock_that_stands_still_does_not_keep_a_feed_storing(world, clock, ended):
    wearer = Wearer(world.sessions["north"], clock)
    wearer.stream(1)
    stuck_ms = clock.s * 1000
    if ended:
        do(wearer.session, controls.stop)
    with pytest.raises(wire.Refusal, match="has ended") if ended else nullcontext():
        for _ in range(310):
            wearer.record(1)
            wearer.held = [replace(frame, time_ms=stuck_ms) for frame in wearer.held]
            wearer.send()
    assert wearer.seconds == list(range(1 if ended else 300))


def test_a_buffer_whose_frames_share_their_times_is_kept_up_to_the_end(world, clock):
    wearer = Wearer(world.sessions["north"], clock)
    wearer.record(200)
    bursts = [wearer.held[i : i + 4] for i in range(0, 200, 4)]
    wearer.held = [replace(f, time_ms=burst[-1].time_ms) for burst in bursts for f in burst]
    clock.s += 2
    do(wearer.session, controls.stop)
    wearer.reconnect()
    assert wearer.refusal() == ("closed", "participant")
    assert wearer.seconds == list(range(200))


def test_the_monitor_shows_how_long_an_open_recording_is_so_far(world, clock):
    wearer = Wearer(new_session(world.north, "P", kind="open"), clock)
    do(wearer.session, controls.start)
    wearer.stream(7)
    assert [snapshot.shown(one)["recorded_s"] for one in snapshot.read()] == [7]


def test_a_result_with_no_switch_finishes_by_itself_and_one_with_a_switch_is_watched(world):
    StudySettings.objects.update(press="off")
    failed = Driver(new_session(world.south, "P"), unvarying).finish()
    passed = Driver(world.sessions["north"]).finish()
    assert (failed.state, failed.feed.closed, failed.feed.ending) == ("not_calibrated", 1, "result")
    (shown,) = map(snapshot.shown, snapshot.read())
    assert (shown["id"], shown["storing"], "end" in shown["actions"]) == (passed.pk, True, True)
    page = as_user(world.owner).get(f"/admin/calibration/session/{passed.pk}/change/")
    assert 'value="end"' in page.text
    actions.act("owner", passed.pk, "end")
    assert (Session.objects.get(pk=passed.pk).state, snapshot.read()) == ("calibrated", [])


def test_a_pause_bars_only_sessions_that_have_not_begun(world, clock):
    begun, checking = (Wearer(world.sessions[site], clock) for site in ("north", "south"))
    do(begun.session, controls.start)
    unused = new_session(world.north, "P", consented=False)
    set_state(world, "paused")
    begun.stream(1)
    assert checking.refusal() == ("study_paused", None)
    page = Client().post(unused.link, {"answer": "agree", "version": "1"})
    assert (page.status_code, consent.has_consented(unused.subject)) == (409, False)
    assert "The study is paused" in page.text
    set_state(world, "open")
    assert "I agree" in Client().get(unused.link).text


def test_closing_a_study_ends_all_its_sessions_and_no_others(world, clock):
    ours, theirs = (Wearer(world.sessions[site], clock) for site in ("north", "west"))
    do(ours.session, controls.start)
    unused = new_session(world.north, "P", consented=False)
    set_state(world, "closed")
    assert ours.refusal() == ("closed", "study_closed")
    theirs.stream(1)
    ended = Session.objects.filter(study=world.study).values_list("state", "feed__closed")
    assert set(ended) == {("stopped", True)}
    Client().post(unused.link, {"answer": "agree", "version": "1"})
    assert not consent.has_consented(unused.subject)


def test_an_owner_stops_all_recording_and_leaves_unused_links_alone(world, clock):
    ours, theirs = (Wearer(world.sessions[site], clock) for site in ("north", "west"))
    owner, address = as_user(world.owner), f"/admin/studies/study/{world.study.pk}"
    assert "End 1 session for good" in owner.get(f"{address}/change/").text
    owner.post(f"{address}/stop/")
    assert ours.refusal() == ("closed", "all_stopped")
    theirs.stream(1)
    assert Session.objects.get(pk=world.sessions["south"].pk).state == "waiting"
    assert any("stopped all recording" in str(entry) for entry in trail(world.study))


def at_station(world, clock):
    station = operated(member(world.study, "lab", "station", world.north))
    start(station)
    return station, Wearer(Session.objects.get(presentation__station=True), clock)


@pytest.mark.parametrize("leave", ["/station/", "/admin/logout/"])
def test_leaving_a_station_session_ends_it(world, clock, leave):
    station, wearer = at_station(world, clock)
    station.post(leave)
    assert wearer.refusal() == ("closed", "station")


@pytest.mark.parametrize(
    ("reopened", "refusal"), [(False, ("replaced", None)), (True, ("closed", "station"))]
)
def test_a_new_link_does_not_leave_the_stations_headset_recording(world, clock, reopened, refusal):
    station, wearer = at_station(world, clock)
    link = issue_link(wearer.session)
    if reopened:
        station.get(link)
    station.get("/station/")
    assert wearer.refusal() == refusal
    assert Client().get(link).status_code == (404 if reopened else 200)


@pytest.mark.parametrize("personal", [False, True])
def test_the_participants_other_pages_show_it_too_and_offer_to_finish(world, clock, personal):
    session = world.sessions["north"]
    home = issue_personal_link(session.subject.enrolments.get()) if personal else session.link
    assert "being stored" not in Client().get(f"{home}withdraw/").text
    wearer = Wearer(session, clock)
    assert f'action="{home}finish/"' in Client().get(f"{home}withdraw/").text
    Client().post(f"{home}finish/")
    assert wearer.refusal() == ("closed", "participant")
    assert "being stored" not in Client().get(f"{home}withdraw/").text


def test_an_upgrade_ends_the_feeds_that_were_left_open_and_lets_a_recording_go_on(world, clock):
    recording = new_session(world.north, "P", kind="open")
    Session.objects.filter(pk=recording.pk).update(state="running")
    Session.objects.filter(site=world.south).update(state="out_of_data", finished_at=timezone.now())
    Study.objects.filter(pk=world.other.pk).update(state="closed")
    import_module("calibration.migrations.0002_end_forgotten_feeds").end_forgotten_feeds(apps, None)
    found = Session.objects.values_list("subject__code", "state", "feed__ending")
    assert set(found) == {
        ("NORTH", "waiting", ""),
        ("SOUTH", "out_of_data", "result"),
        ("WEST", "stopped", "study_closed"),
        ("P", "running", ""),
    }
    assert Feed.objects.get(takes_until_ms__gt=clock.s * 1000) == recording.feed
