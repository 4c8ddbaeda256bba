"""Any headset whose software offers a Lab Streaming Layer stream."""

import re
import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any
from xml.etree import ElementTree

import numpy as np

from devices.headsets.headset import Link, LinkError, Piece
from devices.headsets.stamps import LossFinder
from devices.signal import MAX_CHANNELS, Layout
from devices.wire import Description
from studies.errors import InputError

NO_STREAM_HELP = "Start the program that streams, and let it through the firewall."
_CHUNK_SAMPLES = 4096
_DTYPES = {
    "int8": "int16",
    "int16": "int16",
    "int32": "int32",
    "int64": "int32",
    "float32": "float32",
    "double64": "float64",
}
# Case folding turns the micro sign into a mu. MNE-LSL writes a unit as its power of ten.
_MICROVOLTS = re.compile(r"(?:u|\u03bc|micro)[ _-]?v(?:olts?)?|-6")


def describe(xml: str, wanted: Sequence[str] = ()) -> tuple[Description, list[int]]:
    """The description of the wanted channels (all if none is named), and where they are."""
    try:
        info = ElementTree.fromstring(re.sub(r"&#\d\d?;", " ", xml))
    except ElementTree.ParseError as error:
        raise InputError(f"The LSL stream's description is not valid XML: {error}.") from error
    name = _text(info, "name", 100)
    dtype = _DTYPES.get(_text(info, "channel_format"))
    rate_hz = float(_text(info, "nominal_srate"))
    if not dtype:
        raise InputError(f"The LSL stream {name} carries text, such as markers, and not EEG.")
    if not rate_hz:
        raise InputError(
            f"The LSL stream {name} has no regular rate, which EEG needs. "
            "For a NeuroSky headset, use --connector or --serial."
        )
    count = int(_text(info, "channel_count"))
    channels = info.findall("desc/channels/channel")[:count]
    channels += [ElementTree.Element("channel")] * (count - len(channels))
    labels = [_text(channel, "label") or f"ch{i}" for i, channel in enumerate(channels, 1)]
    kept = _positions(name, labels, wanted)
    units = {_unit(_text(channels[i], "unit")) for i in kept}
    unit = units.pop() if len(units) == 1 else "unknown"
    try:
        layout = Layout(rate_hz, tuple(labels[i] for i in kept), unit)
    except InputError as error:
        advice = " Choose some with --channels." if len(kept) > MAX_CHANNELS else ""
        raise InputError(f"The LSL stream {name} cannot be used. {error}{advice}") from error
    return Description(layout, dtype, device=f"{name}, LSL"), kept


def _positions(name: str, labels: list[str], wanted: Sequence[str]) -> list[int]:
    folded = [label.casefold() for label in labels]
    for label in wanted:
        if label.casefold() not in folded:
            raise InputError(f"--channels names {label}, but {name} has only {', '.join(labels)}.")
    chosen = dict.fromkeys(folded.index(label.casefold()) for label in wanted)
    return list(chosen or range(len(labels)))


def _unit(unit: str) -> str:
    return "uV" if _MICROVOLTS.fullmatch(unit.casefold()) else unit or "unknown"


def _text(element: ElementTree.Element, tag: str, longest: int = 40) -> str:
    words = " ".join((element.findtext(tag) or "").split())
    return "".join(filter(str.isprintable, words))[:longest]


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
        self._losses = LossFinder(description.layout.rate_hz)
        return description

    def _await_samples(self) -> None:
        deadline = time.monotonic() + self._wait_s
        while not (pieces := self._pull()):
            if time.monotonic() < deadline:
                continue
            if self._losses.unusable:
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
        return self._losses.pieces(values, np.array(stamps, np.float64))
