"""When a feed stores signal. Every sender, page and control comes here for that decision.

A feed takes the signal that was recorded while a page was present, or within five minutes of
one, and before its end. What counts is when a frame was recorded and not when it arrives, so a
sender that comes back from an outage can still hand in what it holds.

While a feed is `live_only`, what it takes is numbered and passed on to the live switches, but is
not stored. Its stream then has holes, which `store.held` finds.
"""

import json
from dataclasses import dataclass
from typing import Any, Self

from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Greatest, Least
from django.dispatch import Signal
from django.utils.translation import gettext_noop

from devices.models import Ending, Feed, now_ms
from devices.wire import Frame, Refusal

UNWATCHED_S = 5 * 60
# A frame's time is believed only if it lies this near to the span in which it can have been made.
CLOCK_DOUBT_MS = 60_000
# A frame that is no later than the one before it moves the time on by this share of its length.
# It is below 1, so that true times soon lead again after a burst of frames that share one.
SLOWEST_CLOCK = 0.5
ABSENCES_KEPT = 20

# Sent with `feeds`, the ids of some whose sessions have not begun. Receivers return a refusal for
# each one that they bar, by its id.
opening = Signal()
# Sent with `feeds`, the ids of ended ones that have just stored signal from before their end.
caught_up = Signal()


@dataclass(frozen=True)
class Intake:
    """The part of a feed that says which signal it takes. Times are on the server's clock."""

    closed: bool
    ending: str
    takes_until_ms: float
    absences: list[list[float]]
    live_only: bool = False

    COLUMNS = "closed, ending, takes_until_ms, absences, live_only"

    @classmethod
    def of(cls, feed: Feed) -> Self:
        return cls(feed.closed, feed.ending, feed.takes_until_ms, feed.absences, feed.live_only)

    @classmethod
    def from_columns(
        cls, closed: bool, ending: str, takes_until_ms: float, absences: Any, live_only: bool
    ) -> Self:
        spans = json.loads(absences) if isinstance(absences, str) else absences
        return cls(closed, ending, takes_until_ms, spans, bool(live_only))

    def takes(self, recorded_ms: float) -> bool:
        unseen = any(start < recorded_ms < stop for start, stop in self.absences)
        return recorded_ms <= self.takes_until_ms and not unseen

    def recorded_ms(self, frame: Frame, before_ms: float, seated_ms: float) -> float:
        """When a frame's last sample was recorded, given when the frame before it was."""
        now = now_ms()
        if before_ms - CLOCK_DOUBT_MS <= frame.time_ms <= now + CLOCK_DOUBT_MS:
            # A clock that stands still would keep a sender before its feed's end for ever.
            is_stuck = frame.time_ms <= before_ms
            least_ms = before_ms + 1000 * SLOWEST_CLOCK * frame.signal.seconds
            return min(least_ms if is_stuck else frame.time_ms, now)
        if seated_ms > self.takes_until_ms:
            # With no time of its own, a buffer is taken to follow on from what is stored.
            return min(before_ms + 1000 * frame.signal.seconds, now)
        return now

    def refusal(self) -> Refusal:
        message = gettext_noop("This session has ended, so it takes no more signal.")
        why = {"reason": self.ending, "why": Ending(self.ending).label} if self.ending else {}
        return Refusal("closed", message, **why)


@transaction.atomic
def watch(feed_id: int, *, all_along: bool = False, for_s: float = UNWATCHED_S) -> None:
    """A page is present. `all_along` if it has been since it last said so, as in an outage."""
    if feed := Feed.objects.select_for_update().filter(pk=feed_id, closed=False).first():
        now = now_ms()
        if 0 < feed.takes_until_ms < now and not all_along:
            feed.absences = [*feed.absences, [feed.takes_until_ms, now]][-ABSENCES_KEPT:]
        feed.takes_until_ms = max(feed.takes_until_ms, now + 1000 * for_s)
        feed.save(update_fields=["takes_until_ms", "absences"])


def keep_watching(feeds: QuerySet[Feed]) -> None:
    """`watch` for pages that were there all along, in one statement that holds up no frame."""
    until_ms = Greatest("takes_until_ms", now_ms() + 1000 * UNWATCHED_S)
    feeds.filter(closed=False).update(takes_until_ms=until_ms)


def set_live_only(feed: Feed, live_only: bool) -> None:
    """It holds for each frame that arrives from now on."""
    if feed.live_only != live_only:
        feed.live_only = live_only
        feed.save(update_fields=["live_only"])


def end(feeds: QuerySet[Feed], ending: Ending) -> None:
    """For good. A feed that has already ended keeps its reason and its time."""
    last = Least("takes_until_ms", now_ms())
    feeds.filter(closed=False).update(closed=True, ending=ending, takes_until_ms=last)


def storing(path: str = "") -> Q:
    """The feeds that store whatever their sender sends now. `path` leads to them from a row."""
    conditions = {
        "closed": False,
        "live_only": False,
        "sender_hash__gt": "",
        "takes_until_ms__gt": now_ms(),
    }
    return Q(**{path + name: value for name, value in conditions.items()})


def is_storing(feed: Feed) -> bool:
    takes = not feed.closed and bool(feed.sender_hash) and feed.takes_until_ms > now_ms()
    return takes and not feed.live_only


def bars(feeds: list[int]) -> dict[int, Refusal]:
    """Why each of these unlocked feeds may take no signal yet, if there is a reason."""
    answers: list[Any] = opening.send(Feed, feeds=feeds) if feeds else []
    return {pk: refusal for _, found in answers for pk, refusal in found.items()}


def require_not_barred(feed: Feed) -> None:
    if not (feed.locked or feed.closed) and (refusal := bars([feed.pk]).get(feed.pk)):
        raise refusal


def require_open(feed: Feed, heard_ms: float | None = None) -> None:
    """A sender that was last heard at `heard_ms` may come back with what it had before the end."""
    if feed.closed and (heard_ms is None or heard_ms > feed.takes_until_ms):
        raise Intake.of(feed).refusal()
    require_not_barred(feed)
