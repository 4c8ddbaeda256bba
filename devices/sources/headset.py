"""What the bridge needs of a headset, whatever its link."""

from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from devices.wire import Description, GapKind
from studies.errors import InputError


class LinkError(InputError):
    """The headset cannot be reached. The message names the cause and what to try next."""


@dataclass(frozen=True)
class Piece:
    """Samples (samples, channels) with one contact value, and what was lost just before them."""

    values: NDArray[Any]
    contact: int = 0
    gap: GapKind = GapKind.NONE
    lost: int = 0


class Headset(Protocol):
    def open(self) -> Description:
        """Connect, or raise LinkError. It can be called again after `close`."""

    def read(self) -> list[Piece]:
        """What has arrived, after waiting 0.1 s at most. Raises LinkError if the link broke."""

    def close(self) -> None: ...
