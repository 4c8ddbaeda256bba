"""What the user says about files, beyond what the files say themselves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from devices.readers.pattern import compile_pattern
from devices.signal import MAX_RATE_HZ, MIN_RATE_HZ
from studies.errors import InputError

DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """One field for each reading option of the commands. Empty means not given."""

    rate_hz: float | None = None
    channels: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    pattern: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    segment_s: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    # Set by `inspect` alone, which also reports what no stream could hold.
    describing: bool = False

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"--rate {self.rate_hz:g} is outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz."
            )
        if self.segment_s is not None and not 0.1 <= self.segment_s < math.inf:
            raise InputError("--segment takes a number of seconds, 0.1 or more.")
        if self.decimal and self.decimal not in DECIMAL_MARKS:
            raise InputError("--decimal takes point or comma.")
        if self.pattern:
            compile_pattern(self.pattern)
        if self.encoding:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding} is not known. Examples: utf-8, cp1251, shift_jis."
                ) from None

    @property
    def pattern_fields(self) -> set[str]:
        """The labels that paths supply."""
        return set(compile_pattern(self.pattern).groupindex) if self.pattern else set()
