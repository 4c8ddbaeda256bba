"""Any headset whose software offers a Lab Streaming Layer stream."""

import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from devices.headsets.headset import Link, LinkError, Piece
from devices.headsets.lsl_description import describe
from devices.headsets.stamps import Stamps
from devices.wire import Description
from studies.errors import InputError

NO_STREAM_HELP = "Start the program that streams, and let it through the firewall."
_CHUNK_SAMPLES = 4096


def load_pylsl() -> Any:
    """It loads a native library, which the other routes must be able to do without."""
    try:
        return import_module("pylsl")
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            "Cannot load Lab Streaming Layer. Install pylsl and liblsl, "
            "or name the library's file in PYLSL_LIB."
        ) from error


def available(wait_s: float = 2.0) -> list[tuple[str, str]]:
    """Each stream's name and description."""
    return sorted((info.name(), _summary(info)) for info in load_pylsl().resolve_streams(wait_s))


def _summary(info: Any) -> str:
    rate = f"{info.nominal_srate():g} Hz" if info.nominal_srate() else "no regular rate"
    source = f", source {info.source_id()}" if info.source_id() else ""
    kind = info.type() or "no type"
    return f"{kind}, {info.channel_count()} channels, {rate}, on {info.hostname()}{source}"


class LslHeadset:
    """`name` is a stream's name or its source id."""

    def __init__(self, name: str, channels: Sequence[str] = (), wait_s: float = 5.0) -> None:
        self.link = Link()
        self._name, self._channels, self._wait_s = name, channels, wait_s
        self._inlet: Any = None
        self._host = self._source = ""
        self._first: list[Piece] = []

    def open(self) -> Description:
        info = self._find()
        try:
            description = self._subscribe(info)
            self._await_samples()
        except BaseException:
            self.close()
            raise
        self._host, self._source = info.hostname(), info.source_id()
        return description

    def read(self) -> list[Piece]:
        first, self._first = self._first, []
        return first or self._pull()

    def close(self) -> None:
        if self._inlet:
            self._inlet.close_stream()
            self._inlet = None

    def _find(self) -> Any:
        deadline = time.monotonic() + self._wait_s
        while True:
            streams = load_pylsl().resolve_streams(self._wait_s / 5)
            # Once connected, a namesake on another computer is somebody else's head.
            found = [
                info
                for info in streams
                if self._name in (info.name(), info.source_id())
                and self._host in ("", info.hostname())
            ]
            found = [info for info in found if info.source_id() == self._source != ""] or found
            if len(found) == 1:
                return found[0]
            if found:
                raise LinkError(
                    f"{len(found)} LSL streams are called {self._name}. "
                    "`bciweb bridge --lsl` lists their sources: give one in place of the name."
                )
            if time.monotonic() > deadline:
                names = ", ".join(sorted({repr(info.name()) for info in streams}))
                advice = f"There are only {names}." if names else NO_STREAM_HELP
                raise LinkError(f"No LSL stream is called {self._name}. {advice}")

    def _subscribe(self, info: Any) -> Description:
        try:
            # Left to recover by itself, the library would hide that the stream had gone.
            self._inlet = load_pylsl().StreamInlet(info, max_buflen=60, recover=False)
            xml = self._inlet.info(self._wait_s).as_xml()
            description, self._kept = describe(xml, self._channels)
            self._inlet.open_stream(self._wait_s)
        except RuntimeError as error:
            raise LinkError(
                f"The LSL stream {self._name} is announced, but does not answer. Is a firewall on?"
            ) from error
        self._dtype = np.dtype(description.dtype)
        self._stamps = Stamps(description.layout.rate_hz)
        return description

    def _await_samples(self) -> None:
        deadline = time.monotonic() + self._wait_s
        while not (pieces := self._pull()):
            if time.monotonic() < deadline:
                continue
            if self._stamps.unusable:
                raise LinkError(
                    f"Every sample of the LSL stream {self._name} has a value that is not a "
                    "number. Name the working channels with --channels."
                )
            raise LinkError(f"The LSL stream {self._name} sends no samples. Is the headset on?")
        self._first = pieces

    def _pull(self) -> list[Piece]:
        try:
            samples, stamps = self._inlet.pull_chunk(0.05, _CHUNK_SAMPLES)
        except RuntimeError as error:
            raise LinkError(f"The LSL stream {self._name} has ended.") from error
        if not stamps:
            return []
        given = np.array(samples)[:, self._kept]
        values = given.astype(self._dtype)
        if self._dtype.kind == "i" and (values != given).any():
            raise InputError(
                f"The LSL stream {self._name} has integers of over 32 bits. "
                "Name its EEG channels with --channels."
            )
        return self._stamps.pieces(values, np.array(stamps, np.float64))
