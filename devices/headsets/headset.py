"""What the bridge needs of a headset, whatever its link."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from devices.wire import Description, GapKind
from studies.errors import InputError

OFF_HEAD = 200
# Is given every byte that a link receives, decodable or not.
Tap = Callable[[bytes], object]


class LinkError(InputError):
    """The headset cannot be reached. The message names the cause and what to try next."""


@dataclass(frozen=True)
class Piece:
    """Samples (samples, channels) with one contact value, and what was lost just before them."""

    values: NDArray[Any]
    contact: int = 0
    gap: GapKind = GapKind.NONE
    lost: int = 0


@dataclass
class Link:
    """What is known of a link, over all its connections. None is unknown."""

    bad_packets: int = 0
    contact: int | None = None
    baud: int | None = None
    warnings: tuple[str, ...] = ()


class Headset(Protocol):
    link: Link

    def open(self) -> Description:
        """Connect and wait for the first samples, or raise LinkError with nothing left open.

        It can be called again after `close`.
        """

    def read(self) -> list[Piece]:
        """What has arrived, after waiting 0.1 s at most. Raises LinkError if the link broke."""

    def close(self) -> None: ...
