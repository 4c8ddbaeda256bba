"""What the parts of a page's socket may ask of it."""

import time
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Any, Protocol, TypeVar

from calibration.live.player import Player
from calibration.models import Session

T = TypeVar("T")

# Signal that was held up on its way says nothing about what the page shows now.
STALE_MS = 2000


class Page(Protocol):
    session: Session
    player: Player | None
    ended: bool

    def guarded(self) -> AbstractAsyncContextManager[None]: ...

    async def ask_if_owed(self, stored: int) -> None: ...

    async def say(self, kind: str, /, **fields: Any) -> None: ...

    async def session_changed(self, event: dict[str, Any]) -> None: ...

    async def in_scope(self, work: Callable[[], T]) -> T: ...

    async def change(self, change: Callable[..., T], *arguments: Any) -> T: ...


def is_stale(time_ms: float) -> bool:
    """Of a frame's time, which is 0 if its sender gave none."""
    return 0 < time_ms < time.time() * 1000 - STALE_MS
