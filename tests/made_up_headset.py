"""Drives a session from a headset of any layout, with trials that the caller makes."""

from calibration.science.compact import Compactor
from calibration.sessions import controls
from devices import wire
from devices.signal import Signal
from devices.streams import feeds
from tests.driving import Driver


class MadeUpHeadset(Driver):
    """`make(task, samples)` gives a trial's (samples, channels)."""

    def __init__(self, session, layout, make):
        self.pk, self.position, self.layout, self.make = session.pk, 0, layout, make
        raw = wire.Description(layout, "float32", "headset")
        self.compactor = session.feed.compact and Compactor(session.feed.compact, raw)
        self.sent = self.compactor.description if self.compactor else raw
        self.seat = feeds.take_over(session.feed, "s" * 22, self.sent)
        self.do(controls.start)

    def begin(self):
        session = self.session
        request = session.pending().request
        self.do(controls.begin, session.cue, self.position)
        values = self.make(request.task, self.layout.samples_in(request.seconds))
        return Signal.clean(self.layout, values.astype("float32"))
