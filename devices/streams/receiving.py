"""The one way in for samples: store, then acknowledge, then publish."""

import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor

from channels.db import database_sync_to_async
from channels.layers import get_channel_layer

from devices.streams import load, store
from devices.streams.batching import Batcher
from devices.streams.feeds import Seat
from devices.streams.life_cycle import Intake
from devices.wire import Refusal

# A thread of their own, so that frames never queue behind the pages' queries.
_writer = ThreadPoolExecutor(1, "frames")
_store = database_sync_to_async(store.append_all, thread_sensitive=False, executor=_writer)
# A sender, its list of waiting frames, and the list that they move to as their write begins.
_Turn = tuple[Seat, list[store.Received], list[store.Received]]


async def _append_all(batch: list[_Turn]) -> list[store.Stored | Refusal]:
    for _, waiting, taken in batch:
        taken[:], waiting[:] = waiting, []
    results: list[store.Stored | Refusal] = await _store([(seat, own) for seat, _, own in batch])
    return results


_append: Batcher[_Turn, store.Stored] = Batcher(_append_all, longest_pause_s=0.04)


def feed_group(feed_id: int) -> str:
    return f"feed-{feed_id}"


async def announce(seat: Seat, news: str = "feed.joined") -> None:
    """Tell listeners that a sender has been seated, or that its frames cannot be stored."""
    await get_channel_layer().group_send(feed_group(seat.stream.feed_id), {"type": news})


async def receive(
    seat: Seat,
    waiting: list[store.Received],
    acknowledge: Callable[[store.Stored], Awaitable[None]] | None = None,
) -> None:
    """Empties `waiting` as the write begins, so that a burst's later frames can still join it."""
    began = time.monotonic()
    received: list[store.Received] = []
    stored = await _append((seat, waiting, received))
    load.note_stored(len(received), time.monotonic() - began)
    if acknowledge:
        await acknowledge(stored)
    if stored.run:
        news = {"type": "feed.frames", "stream": seat.stream.pk, "frames": stored.run}
        await get_channel_layer().group_send(feed_group(seat.stream.feed_id), news)
    if stored.is_over:
        raise stored.intake.refusal()
    expected = stored.next_sample
    if stray := next((frame for frame, _ in received if frame.signal.stop > expected), None):
        raise Refusal(
            "out_of_order",
            f"A frame begins at sample {stray.signal.start}, but the next one is {expected}.",
        )


async def intake_of(seat: Seat) -> Intake:
    """For a sender that has nothing to store. It is refused as it would be with a frame."""
    return (await _append((seat, [], []))).intake
