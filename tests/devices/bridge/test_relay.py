import gc
import io
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from rich.console import Console

from devices.bridge import clock
from devices.bridge.check import check
from devices.bridge.status import Display
from devices.bridge.watchdog import Patience, Watchdog
from devices.headsets.headset import Link, LinkError, Piece
from devices.signal import NEUROSKY
from devices.wire import Description, GapKind
from studies.errors import InputError
from tests.devices.bridge.parts import Session

USUAL = Description(NEUROSKY, "int16")


class Scripted:
    """Follows a script of (seconds that pass, samples or an error), on a clock of its own."""

    def __init__(self, monkeypatch, script, openings=()):
        self.link, self.now_s, self.is_open = Link(), 0.0, False
        self._script, self._openings = iter(script), iter(openings)
        monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: self.now_s))

    def open(self):
        if isinstance(result := next(self._openings, USUAL), Exception):
            raise result
        self.is_open = True
        return result

    def read(self):
        seconds, result = next(self._script, (0, 0))
        self.now_s += seconds
        if isinstance(result, Exception):
            raise result
        return [Piece(np.ones((result, 1), np.int16))] if result else []

    def close(self):
        self.is_open = False


def test_the_rate_is_the_one_received_and_a_backlog_does_not_inflate_it(monkeypatch):
    report = check(Scripted(monkeypatch, [(0, 400), (0.02, 300), *[(0.1, 3)] * 99]), 3)
    assert report.rate_hz == 30
    assert report.warnings == ["Samples came at 30 Hz, and should at 512 Hz."]
    assert (report.seconds_assessed, report.quality["flat"].share) == (1, 1)


def test_a_check_reports_a_stall_and_a_broken_link(monkeypatch):
    headset = Scripted(monkeypatch, [(0, 10), (3, 0), (0, LinkError("Gone."))])
    report = check(headset, 10)
    assert (report.samples, report.rate_hz, headset.is_open) == (10, None, False)
    assert report.warnings[0] == "After 3.0 s: Gone."
    assert "nothing for 3.0 s" in report.warnings[1]


def test_the_status_line_has_rate_contact_backlog_server_and_losses(monkeypatch):
    session = Session(5120).run(Scripted(monkeypatch, [(0.5, 257)] * 20))
    assert session.screen.line == (
        "514 Hz | contact unknown | backlog 0.0 s | server connected | lost 0, gaps 0"
    )


def test_retries_back_off_and_go_on_until_the_headset_is_back(monkeypatch):
    script = [(0, 5), (1.9, 0), (0, 5), (2.1, 0), (0, 128)]
    headset, told, waits = Scripted(monkeypatch, script, [LinkError("Off.")] * 50), [], []
    watchdog = Watchdog(headset, USUAL, told.append, Patience())
    monkeypatch.setattr(watchdog.stopping, "wait", waits.append)
    frames = watchdog.frames()
    found = [(len(frame.signal), frame.gap) for frame in (next(frames) for _ in range(3))]
    # The third ends at sample 128, where a window does.
    assert found == [(5, GapKind.NONE), (5, GapKind.NONE), (118, GapKind.HEADSET_DROPPED)]
    assert waits == [0.25, 0.5, 1, 2] + [4] * 47
    assert told[1:] == ["Off. Still trying...", "The headset is back. The gap is marked."]


def test_a_headset_that_comes_back_different_stops_the_bridge_with_nothing_lost(monkeypatch):
    other = Description(replace(NEUROSKY, rate_hz=256), "int16")
    headset = Scripted(monkeypatch, [(0, 5), (0, LinkError("Gone.")), (0, 9)], [USUAL, other])
    session = Session(99)
    with pytest.raises(InputError, match=r"came back as EEG at 256 Hz.*was EEG at 512 Hz"):
        session.run(headset)
    assert (len(session.values), headset.is_open) == (5, False)


def test_ctrl_c_says_what_the_server_never_got(monkeypatch):
    class Unreachable(Session):
        def store(self, frame):
            self.connected = False

        def pump(self):
            if "Lost the server" in self.said and not self.frames:
                self.frames.append("interrupted")
                raise KeyboardInterrupt
            super().pump()

    headset = Scripted(monkeypatch, [(0, 200)])
    session = Unreachable(999).run(headset)
    assert session.screen.told[-1] == "The last 200 samples (0.4 s) were left unsent."
    assert not headset.is_open


def test_memory_stays_flat_over_eight_hours(monkeypatch):
    blocks = []

    def script():
        for second in range(8 * 3600):
            if second % 3600 == 3599:
                gc.collect()
                blocks.append(sys.getallocatedblocks())
            if second % 1800 == 900:
                yield 0, LinkError("Gone.")
            yield 1, 512

    class Forgetful(Session):
        def store(self, frame):
            self.outbox.acknowledge(self.outbox.end)

    Forgetful(8 * 3600 * 512).run(Scripted(monkeypatch, script()))
    assert len(blocks) == 8
    # One object kept a second would be 25,200.
    assert blocks[-1] - blocks[0] < 1500


@pytest.mark.parametrize("terminal", [True, False])
def test_the_status_is_redrawn_on_a_terminal_and_listed_elsewhere(monkeypatch, terminal):
    ticks = iter(range(0, 1000, 10))
    monkeypatch.setattr("devices.bridge.status.time", SimpleNamespace(monotonic=ticks.__next__))
    output = io.StringIO()
    with Display(Console(file=output, force_terminal=terminal, _environ={})) as display:
        display.show(lambda: "first [b]")
        display.show(lambda: "second")
    assert ("first [b]\r\x1b[2Ksecond" if terminal else "first [b]\nsecond\n") in output.getvalue()
