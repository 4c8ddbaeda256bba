"""Takes a session through its trials with no page and no socket."""

from dataclasses import replace

from calibration.live.page_state import page_state
from calibration.models import Session
from calibration.science.compact import Compactor
from calibration.science.protocols.trial_supply import SimulatedTrials
from calibration.sessions import conductor, controls
from devices import wire
from devices.signal import NEUROSKY
from devices.simulator.extremes import unmistakable
from devices.streams import feeds, store


class Driver:
    def __init__(self, session, person=unmistakable, day=0, source="headset", seed=0):
        self.pk = session.pk
        self.person = person(seed, session.plan.tasks, day)
        raw = wire.Description(NEUROSKY, "int16", source)
        self.compactor = session.feed.compact and Compactor(session.feed.compact, raw)
        self.sent = self.compactor.description if self.compactor else raw
        self.seat = feeds.take_over(session.feed, "s" * 22, self.sent)
        self.position = self.seat.stream.samples
        self.do(controls.start)

    @property
    def session(self):
        return Session.objects.get(pk=self.pk)

    @property
    def state(self):
        return page_state(self.session)

    def do(self, control, *arguments):
        with controls.changing(self.pk) as session:
            control(session, *arguments)
        conductor.advance(self.pk)

    def send(self, signal, gap=wire.GapKind.NONE):
        signal = signal.moved_to(self.position)
        frames = list(wire.frames_of(self.compactor(signal) if self.compactor else signal))
        frames[0] = replace(frames[0], gap=gap)
        self.position, _ = store.append(
            self.seat, [(f, wire.encode(f, self.sent.dtype)) for f in frames]
        )

    def begin(self):
        """Returns the signal of the trial that is due, for the caller to send."""
        session = self.session
        signal = SimulatedTrials(self.person)(session.pending().request, session.log())
        self.do(controls.begin, session.cue, self.position)
        return signal

    def end(self):
        self.do(controls.end, self.session.cue)

    def trial(self):
        before = self.position
        self.send(self.begin())
        assert self.position > before, "The feed took no signal, so this trial can never end."
        self.end()

    def finish(self):
        while self.session.state == "running":
            self.trial()
        return self.session
