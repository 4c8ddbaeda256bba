"""What the parts of a page's socket may ask of it."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Any, Protocol, TypeVar

from calibration.live.player import Player
from calibration.models import Session

T = TypeVar("T")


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
