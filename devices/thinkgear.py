"""An incremental parser of ThinkGear, the byte stream of NeuroSky headsets.

A packet is AA AA, a length, that many bytes of payload, and a checksum.
"""

from dataclasses import dataclass

SYNC = 0xAA
MAX_PAYLOAD = 169
EXTENSION = 0x55
POOR_SIGNAL, ATTENTION, MEDITATION = 0x02, 0x04, 0x05
RAW, BANDS = 0x80, 0x83
FIRST_LONG_CODE = 0x80
FIRST_DONGLE_CODE, LAST_DONGLE_CODE = 0xD0, 0xD4
SAMPLES_PER_SUMMARY = 512


@dataclass(frozen=True)
class Summary:
    """The headset's report on the last second. What it left out or could not compute is None.

    bands: eight powers without a unit, from delta to mid gamma.
    """

    poor_signal: int | None = None
    attention: int | None = None
    meditation: int | None = None
    bands: tuple[int, ...] | None = None


@dataclass(frozen=True)
class DongleStatus:
    """A reply of the MindWave's USB dongle, with a code from D0 to D4."""

    code: int
    value: bytes


@dataclass(frozen=True)
class Damage:
    """Bytes were lost or garbled here. One event covers all up to the next good packet."""


# An int is one raw sample.
Event = int | Summary | DongleStatus | Damage


class Parser:
    """Gives the same events and counts however the stream is split."""

    def __init__(self) -> None:
        self.packets = 0
        self.bad_packets = 0
        self.unknown_rows = 0
        self.skipped_bytes = 0
        # At most one unfinished packet.
        self._pending = b""
        # A stream is usually joined in mid-packet, which is no damage.
        self._synced = False
        self._damaged = False

    def feed(self, data: bytes) -> list[Event]:
        buffer = self._pending + data
        events: list[Event] = []
        at = 0
        while at + 2 < len(buffer):
            length = buffer[at + 2]
            if buffer[at] != SYNC or buffer[at + 1] != SYNC or length > SYNC:
                self._skip(events)
                at += 1
                continue
            if length > MAX_PAYLOAD:
                # A third sync byte is allowed.
                at += 1
                continue
            self._synced = True
            end = at + 3 + length
            if end >= len(buffer):
                break
            payload = buffer[at + 3 : end]
            if ~sum(payload) & 0xFF == buffer[end]:
                self.packets += 1
                self._damaged = False
                self._read_payload(payload, events)
                at = end + 1
            else:
                # The length may be what is wrong, so good packets can start within this one.
                self.bad_packets += 1
                self._skip(events)
                at += 1
        self._pending = buffer[at:]
        return events

    def _skip(self, events: list[Event]) -> None:
        self.skipped_bytes += 1
        if self._synced and not self._damaged:
            self._damaged = True
            events.append(Damage())

    def _read_payload(self, payload: bytes, events: list[Event]) -> None:
        levels: dict[int, int] = {}
        bands = None
        for code, value in _rows(payload):
            if code == RAW and len(value) == 2:
                events.append(int.from_bytes(value, "big", signed=True))
            elif code in (POOR_SIGNAL, ATTENTION, MEDITATION):
                levels[code] = value[0]
            elif code == BANDS and len(value) == 24:
                bands = tuple(int.from_bytes(value[i : i + 3], "big") for i in range(0, 24, 3))
            elif FIRST_DONGLE_CODE <= code <= LAST_DONGLE_CODE:
                events.append(DongleStatus(code, value))
            else:
                self.unknown_rows += 1
        if levels or bands:
            attention, meditation = levels.get(ATTENTION) or None, levels.get(MEDITATION) or None
            events.append(Summary(levels.get(POOR_SIGNAL), attention, meditation, bands))


_UNREADABLE = (-1, b"")


def _rows(payload: bytes) -> list[tuple[int, bytes]]:
    """Each row's code and value, or _UNREADABLE if it is extended or overruns the payload."""
    rows = []
    at = 0
    while at < len(payload):
        extended = payload[at] == EXTENSION
        while at < len(payload) and payload[at] == EXTENSION:
            at += 1
        if at + 1 >= len(payload):
            rows.append(_UNREADABLE)
            break
        code = payload[at]
        start, size = (at + 2, payload[at + 1]) if code >= FIRST_LONG_CODE else (at + 1, 1)
        at = start + size
        rows.append(_UNREADABLE if extended or at > len(payload) else (code, payload[start:at]))
    return rows
