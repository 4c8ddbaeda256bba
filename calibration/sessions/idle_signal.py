"""The parts of a session's stream in which the person was asked to do nothing."""

from collections.abc import Iterator
from itertools import islice

from calibration.models import Session
from calibration.science.decoders.model import Model
from calibration.science.switch import idle
from devices.models import Stream
from devices.signal import Signal
from devices.streams import store

# Talking is left out: its muscle would hide every answer.
IDLE_ACTIVITIES = ("rest", "read")


def stored(session: Session, model: Model) -> list[Signal]:
    """The latest idle stretches, in order."""
    # Read anew, since the session's copy knows only the samples that it was loaded with.
    if not (stream := Stream.objects.filter(pk=session.feed.stream_id or 0).first()):
        return []
    layout, found, before = stream.description.layout, [], 0
    for start, stop in session.trials.filter(stream=stream).values_list("start", "stop"):
        # Only the countdown: earlier in a long pause the person may have done anything.
        found += idle.stretches_in(before, start, model, layout)[-1:]
        before = stop
    for start, stop in _rests(session, stream):
        found += idle.stretches_in(start, stop, model, layout)
    whole = (span for span in sorted(found, reverse=True) if store.holds(stream, *span))
    return [store.read(stream, *span) for span in islice(whole, idle.MOST_STRETCHES)][::-1]


def _rests(session: Session, stream: Stream) -> Iterator[tuple[int, int]]:
    for played in session.rounds.filter(stream=stream, rest_s__gt=0):
        if last := played.trials.last():
            yield last.stop, last.stop + stream.description.layout.samples_in(played.rest_s)
    for cues in session.press_rounds.filter(stream=stream).values_list("cues", flat=True):
        yield from ((start, stop) for doing, _, start, stop in cues if doing in IDLE_ACTIVITIES)
