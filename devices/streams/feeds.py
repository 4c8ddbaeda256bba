"""Who may send to a feed. There is one sender at a time."""

import math
import secrets
from dataclasses import dataclass, field, replace
from datetime import timedelta

from django.core.cache import cache
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from devices.models import Feed, Gap, Stream, now_ms
from devices.signal import Kind, Layout
from devices.streams import life_cycle
from devices.wire import Description, GapKind, Refusal
from studies.access import find, row_scope
from studies.secrets import digest

CODE_LIFE = timedelta(minutes=10)
WRONG_CODES_ALLOWED = 10  # from one address, within a code's life
_LETTERS = "ABCDEFGHJKMNPQRSTVWXYZ23456789"  # none that is easily mistaken for another


@dataclass(frozen=True)
class Seat:
    """A sender's right to add to a stream. It ends when another sender takes over."""

    stream: Stream
    sender_hash: str
    seated_ms: float = field(default_factory=now_ms)

    @property
    def next_sample(self) -> int:
        """As the sender counts, when it was seated."""
        return self.stream.samples + self.stream.skipped


def issue_code(feed: Feed) -> str:
    life_cycle.require_not_barred(feed)
    letters = "".join(secrets.choice(_LETTERS) for _ in range(8))
    Feed.objects.filter(pk=feed.pk).update(
        code_hash=digest(letters), code_expires_at=timezone.now() + CODE_LIFE
    )
    return f"{letters[:4]}-{letters[4:]}"


def admit(sender: str, code: str, description: Description, address: str) -> Seat:
    """Seat a sender that comes back, or one that brings a code."""
    if feed := find(Feed, sender_hash=digest(sender)):
        with row_scope(feed):
            stream = feed.stream
            life_cycle.require_open(feed, stream.heard_ms if stream else None)
        assert stream
        if not _continues(stream, description):
            raise Refusal("other_stream", "A sender cannot change its stream. Join again.")
        return Seat(stream, feed.sender_hash)
    if not code:
        raise replaced()
    with transaction.atomic():
        feed = _redeem(code, address)
        with row_scope(feed):
            return take_over(feed, sender, description)


def _redeem(code: str, address: str) -> Feed:
    key = f"wrong-codes:{digest(address)}"
    if cache.get(key, 0) >= WRONG_CODES_ALLOWED:
        raise Refusal("throttled", gettext_noop("Too many wrong codes. Try again in ten minutes."))
    code_hash = digest("".join(filter(str.isalnum, code)).upper())
    if feed := find(Feed, code_hash=code_hash, code_expires_at__gt=timezone.now()):
        with row_scope(feed):
            if Feed.objects.filter(pk=feed.pk, code_hash=code_hash).update(code_hash=""):
                return feed
    cache.add(key, 0, CODE_LIFE.total_seconds())
    cache.incr(key)
    raise Refusal(
        "bad_code",
        gettext_noop("That code is wrong, used or expired. The session's page gives a new one."),
    )


@transaction.atomic
def take_over(feed: Feed, sender: str, description: Description) -> Seat:
    feed = Feed.objects.select_for_update().get(pk=feed.pk)
    life_cycle.require_open(feed)
    _require_compact(feed, description.layout)
    stream = feed.stream
    if stream and _continues(stream, description):
        if stream.samples:
            Gap.objects.get_or_create(
                stream=stream, at=stream.samples, kind=GapKind.NEW_SENDER, defaults=feed.place
            )
        stream.heard_ms, stream.skipped, stream.unmarked = now_ms(), 0, 0
        stream.save(update_fields=["heard_ms", "skipped", "unmarked"])
    elif feed.locked:
        raise Refusal(
            "other_stream",
            f"This session's trials were recorded from another source ({stream}). "
            "Connect that again, or ask for a new session.",
        )
    else:
        stream = Stream.objects.create(feed=feed, **description.to_json(), **feed.place)
    feed.stream, feed.sender_hash = stream, digest(sender)
    feed.save(update_fields=["stream", "sender_hash"])
    if not feed.takes_until_ms:  # no page has been here, so its five minutes begin now
        life_cycle.watch(feed.pk)
    return Seat(stream, feed.sender_hash)


def _require_compact(feed: Feed, layout: Layout) -> None:
    """The refusal tells the sender what to compute, and leaves its code unused."""
    if asked := feed.compact:
        sizes = layout.samples_in(asked["window_s"]), layout.samples_in(asked["hop_s"])
        fits = sizes == (layout.window_samples, layout.hop_samples)
        if layout.kind is not Kind.BINS or not fits or len(layout.frequencies_hz) > asked["bins"]:
            message = "This study takes only log bins, at its own window and hop."
            raise Refusal("compact", message, settings=asked)


def _continues(stream: Stream, description: Description) -> bool:
    """The same headset may come back by another route, under another device name."""
    old, new = stream.description.layout.frequencies_hz, description.layout.frequencies_hz
    # Two programs that compute the same frequencies differ in their last digits.
    if len(old) != len(new) or not all(map(math.isclose, old, new)):
        return False
    layout = replace(description.layout, frequencies_hz=old)
    return replace(description, device=stream.device, layout=layout) == stream.description


def unseat(feed_id: int) -> None:
    """The session goes on, but its present sender does not."""
    Feed.objects.filter(pk=feed_id).update(sender_hash="", code_hash="")


def replaced() -> Refusal:
    return Refusal("replaced", gettext_noop("Another tab or bridge has taken over this session."))
