"""`bciweb switch`, as a real server with a wearer who follows its cues."""

import io
import re
import secrets
import socket
import sqlite3
import zipfile
from contextlib import closing, contextmanager
from http.cookiejar import CookieJar
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from calibration.demo import personal
from calibration.models import Session
from devices.simulator.extremes import unmistakable
from studies.errors import InputError
from tests.desktop import own_desktop
from tests.servers import DATABASE, MANAGE, OwnSwitch, Process, wait_for
from tests.sockets import frame, opened, page_socket, sender_socket

STORED = "SELECT COALESCE(SUM(stop - start), 0) FROM devices_chunk"


class Browser:
    def __init__(self, server):
        self.server, self.cookies = server, CookieJar()
        self._opener = build_opener(ProxyHandler({}), HTTPCookieProcessor(self.cookies))

    def open(self, path, form=None, **headers):
        data = form and urlencode(form).encode()
        try:
            answer = self._opener.open(Request(self.server.url + path, data, headers), timeout=60)
        except HTTPError as error:
            answer = error
        with answer:
            self.body, self.address = answer.read(), answer.url
            return answer.status

    def post(self, path, form, **headers):
        self.open("/start/")
        token = re.search(rb'csrfmiddlewaretoken" value="(\w+)', self.body)[1].decode()
        return self.open(path, form | {"csrfmiddlewaretoken": token}, **headers)

    def visit(self, who):
        assert self.post("/start/", {"who": who}) == 200
        return self.address


class Wearer:
    def __init__(self, page, sender):
        self.page, self.sender, self.person = page, sender, unmistakable(0)
        self.position, self.cue, self.presses, self.doing = 0, None, 0, (None, None)

    def tell(self, kind, **fields):
        """Returns once the server has dealt with it, and with all before it."""
        self.page.say(kind, **fields)
        self._catch_up()

    def _catch_up(self):
        self.page.say("ping", sent_ms=0)
        self._hear_until("pong")

    def _hear_until(self, last):
        while (heard := self.page.hear(last, "state", "press", "press_cue"))["type"] != last:
            assert heard["type"] != "error", heard
            self.state = heard if heard["type"] == "state" else self.state
            self.cue = heard.get("activity", self.cue)
            self.presses += heard["type"] == "press"

    def perform(self, what, seconds):
        for _ in range(int(seconds * 2)):
            if self.doing[0] != what or self.doing[1].stop < self.position + 256:
                whole = self.person.perform(what, 20, 0, self.position)
                self.doing = what, whole.moved_to(self.position)
            self._send(self.doing[1].cut(self.position, self.position + 256))

    def _send(self, signal):
        self.sender.socket.send(frame(signal.start, signal.values[:, 0].tolist()))
        self.position = signal.stop
        self._hear_until("live")
        self._catch_up()

    def calibrate(self):
        self.tell("press_begin", task="eyebrows", switch=0)
        assert self.state["personal"]["storing"]
        began = self.position
        self.perform("idle", 1)
        while self.cue:
            self.perform("eyebrows" if self.cue == "gesture" else "idle", 0.5)
        assert self.state["press"]["last"]["outcome"] == "passed"
        return self.position - began

    def press(self):
        self.presses = 0
        self.perform("idle", 6)
        self.perform("eyebrows", 3)
        return self.presses


@contextmanager
def wearing(server, link):
    with (
        page_socket(server, link) as page,
        sender_socket(server, secrets.token_hex(16), page.code()) as sender,
    ):
        wearer = Wearer(page, sender)
        wearer.state = page.hear("state")
        wearer.tell("keep_use", on=wearer.state["personal"]["keeps_use"])
        yield wearer


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "data-folder").mkdir()
    (folder / "data-folder" / DATABASE).write_text("a study, which nothing may open")
    # Either of these would stop a server that heeded it.
    with OwnSwitch(folder, "--speed", 200, DATABASE_URL="no", BCIWEB_URL="no") as running:
        yield running
    assert {path.name for path in running.data.parent.iterdir()} == {DATABASE, "own-switch"}
    assert (running.data.parent / DATABASE).read_text() == "a study, which nothing may open"


@pytest.fixture
def browser(own):
    browser = Browser(own)
    assert browser.post("/erase/", {"sure": "on"}) == 200
    return browser


def test_it_keeps_calibration_but_not_use_and_remembers_the_person_on_a_later_day(tmp_path):
    with OwnSwitch(tmp_path) as server, wearing(server, Browser(server).visit("me")) as wearer:
        wearer.perform("idle", 3)
        assert server.rows(STORED) == [(0,)]
        round_samples = wearer.calibrate()
        assert (wearer.press(), wearer.state["personal"]["storing"]) == (1, False)
        assert server.rows(STORED) == [(round_samples,)]
        wearer.tell("keep_use", on=True)
        assert (wearer.press(), wearer.state["personal"]["storing"]) == (1, True)
        wearer.tell("keep_use", on=False)
        assert wearer.press() == 1
        assert server.rows(STORED) == [(round_samples + 9 * 512,)]
        assert server.rows("SELECT * FROM studies_consent") == []

    with OwnSwitch(tmp_path) as server:
        browser = Browser(server)
        browser.open("/data/")
        table = zipfile.ZipFile(io.BytesIO(browser.body)).read("session-1/stream-1.csv")
        assert len(table.splitlines()) == 1 + round_samples + 9 * 512
        browser.open("/")
        with wearing(server, browser.address) as wearer:
            assert wearer.state["press"]["earlier"] == ["eyebrows"]
            assert wearer.calibrate() < 50 * 512
            assert wearer.press() == 1
        with page_socket(server, browser.visit("simulated")) as page:
            page.say("play")
            while not (state := page.hear("state"))["stream"]:
                pass
            assert state["press"]["earlier"] == []
            page.say("code")
            assert "No headset" in page.hear("code")["message"]


def test_a_press_that_needs_no_round_works_at_once_on_signal_that_was_not_stored(own, browser):
    with wearing(own, browser.visit("me")) as wearer:
        wearer.perform("idle", 15)
        wearer.tell("press_default", task="eyebrows")
        wearer.perform("eyebrows", 3)
        assert (wearer.presses, own.rows(STORED)) == (1, [(0,)])


def test_tasks_are_stored_but_not_a_pause_or_a_round_whose_page_has_gone(own, browser):
    with wearing(own, browser.visit("me")) as wearer:
        wearer.tell("press_begin", task="eyebrows", switch=0)
        assert own.rows("SELECT live_only FROM devices_feed") == [(0,)]
    wait_for(lambda: own.rows("SELECT live_only FROM devices_feed") == [(1,)])
    with wearing(own, browser.visit("me")) as wearer:
        for command in ("start", "pause", "resume"):
            wearer.tell(command)
            wearer.perform("idle", 1)
    assert own.rows("SELECT start FROM devices_chunk") == [(0,), (256,), (1024,), (1280,)]


def test_erasing_leaves_nothing_ends_the_page_and_starts_afresh(own, browser):
    link = browser.visit("me")
    with wearing(own, link) as wearer:
        wearer.tell("keep_use", on=True)
        wearer.tell("press_default", task="eyebrows")
        wearer.sender.socket.send(frame(0, [0x4142] * 256))
        wearer.sender.hear("ack")
        assert any(b"BA" * 100 in path.read_bytes() for path in own.data.glob("bciweb.*"))
        assert browser.post("/erase/", {"sure": "on"}) == 200
        assert wearer.page.hear()["type"] == "error"
    assert not any(b"BA" * 100 in path.read_bytes() for path in own.data.glob("bciweb.*"))
    for table in ("calibration_session", "calibration_trainedmodel", "devices_feed"):
        assert own.rows(f"SELECT * FROM {table}") == []
    browser.open(link.removeprefix(own.url))
    assert (browser.address, b"medical device" in browser.body) == (f"{own.url}/", True)
    with wearing(own, browser.visit("me")) as wearer:
        assert not wearer.state["personal"]["keeps_use"]


def test_no_other_page_can_open_drive_or_erase_it(own, browser):
    link, sure = browser.visit("me"), {"sure": "on"}
    assert browser.open("/erase/", sure) == 403
    assert browser.post("/erase/", sure, Origin="http://127.0.0.1:1") == 403
    assert browser.post("/start/", {"who": "simulated"}, Origin="http://other.invalid") == 403
    for path in ("/", "/data/", link.removeprefix(own.url)):
        for site in ("cross-site", "same-site"):
            assert browser.open(path, **{"Sec-Fetch-Site": site}) == 403
        assert browser.open(path, Host="other.invalid") == 400
    with pytest.raises(InvalidStatus), opened(own, "/ws/session/", origin="http://other.invalid"):
        pass
    with socket.create_connection(("127.0.0.1", own.port)) as line, pytest.raises(InvalidStatus):
        connect("ws://other.invalid/ws/stream/", sock=line, origin="http://other.invalid")
    assert browser.visit("me") == link
    assert [browser.open(path) for path in ("/admin/", "/api/v1/", "/station/")] == [404] * 3
    assert {cookie.name for cookie in browser.cookies} == {"own-csrf"}


def test_it_presses_a_real_windows_keys_unless_the_page_pauses_them(tmp_path):
    with (
        own_desktop(tmp_path) as desktop,
        OwnSwitch(tmp_path, "--keys", "space", **desktop.environment) as server,
        wearing(server, Browser(server).visit("me")) as wearer,
    ):
        server.running.expect("Listening")
        wearer.tell("listen")  # a new key must not cut the key presses off
        server.running.expect("(?s)Listening.*Listening")
        wearer.perform("idle", 15)
        wearer.tell("press_default", task="eyebrows")
        wearer.tell("pause_keys", on=True)
        assert wearer.state["personal"]["keys"] == {"names": ["space"], "paused": True}
        assert wearer.press() == 1
        server.running.expect("the keys are paused")
        wearer.tell("pause_keys", on=False)
        assert (wearer.press(), desktop.keys_until("space")) == (1, ["space"])


def test_a_visit_outlasts_a_reload_but_not_a_long_break(own, browser):
    link = browser.visit("me")
    with wearing(own, link) as wearer:
        wearer.tell("press_default", task="eyebrows")
        assert (browser.open("/"), browser.address) == (200, link)
        with closing(sqlite3.connect(own.data / DATABASE)) as database, database:
            database.execute("UPDATE devices_feed SET takes_until_ms = takes_until_ms - 7200000")
        assert browser.open(link.removeprefix(own.url)) == 200
    assert "/s/" in browser.address != link


def test_someone_with_a_choice_and_no_press_begins_with_its_check(db, unscoped):
    own = personal.Personal(1)
    own.link_for(personal.ME)
    assert Session.objects.get().presentation["press"] == "first"
    Session.objects.update(state=Session.State.CALIBRATED)
    for who, offer in ((personal.ME, "after"), (personal.SIMULATED, "first")):
        own.link_for(who, afresh=True)
        assert Session.objects.get(pk=own.visit.session_id).presentation["press"] == offer


def test_a_second_one_is_refused(own):
    with Process([*MANAGE, "switch", "--no-browser", "--port", 0], own.data.parents[1]) as second:
        assert (second.wait(), "already running" in second.output) == (1, True)


@pytest.mark.django_db
@pytest.mark.parametrize("path", ["/start/", "/data/", "/erase/"])
def test_no_other_server_has_its_pages(client, path):
    assert client.get(path).status_code == client.post(path, {"sure": "on"}).status_code == 404


def test_it_refuses_a_database_that_holds_a_study(world):
    with pytest.raises(InputError, match="holds a study"):
        personal.set_up()
    with pytest.raises(InputError, match="holds a study"):
        personal.Personal(1).erase()
