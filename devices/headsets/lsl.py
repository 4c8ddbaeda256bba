"""Any headset whose software offers a Lab Streaming Layer stream."""

import re
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any
from xml.etree import ElementTree

import numpy as np

from devices.channels import (
    FEWEST_VALUES,
    eeg_among,
    is_marker,
    left_out_warning,
    says_eeg,
    why_not_eeg,
)
from devices.headsets.headset import Link, LinkError, Piece
from devices.headsets.stamps import LossFinder
from devices.signal import MAX_CHANNELS, Layout
from devices.wire import Description
from studies.errors import InputError

NO_STREAM_HELP = "Start the program that streams, and let it through the firewall."
_CHUNK_SAMPLES = 4096
# Long enough for FEWEST_VALUES at the lowest rate.
_LOOK_S = 1.2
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
    """The description of the wanted channels (the EEG if none is named), and where they are."""
    info = _parsed(xml)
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
    channels, labels, kinds = _channels(info)
    kept = _positions(name, labels, wanted) or eeg_among(labels, kinds)
    kept = kept or [i for i, label in enumerate(labels) if not is_marker(label, kinds[i])]
    if not kept:
        raise InputError(f"The LSL stream {name} carries markers, and not EEG.")
    units = {_unit(_text(channels[i], "unit")) for i in kept}
    unit = units.pop() if len(units) == 1 else "unknown"
    try:
        layout = Layout(rate_hz, tuple(labels[i] for i in kept), unit)
    except InputError as error:
        advice = " Choose some with --channels." if len(kept) > MAX_CHANNELS else ""
        raise InputError(f"The LSL stream {name} cannot be used. {error}{advice}") from error
    return Description(layout, dtype, device=f"{name}, LSL"), kept


def _parsed(xml: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(re.sub(r"&#\d\d?;", " ", xml))
    except ElementTree.ParseError as error:
        raise InputError(f"The LSL stream's description is not valid XML: {error}.") from error


def _channels(info: ElementTree.Element) -> tuple[list[ElementTree.Element], list[str], list[str]]:
    """Each channel's element, label and stated type."""
    count = int(_text(info, "channel_count"))
    channels = info.findall("desc/channels/channel")[:count]
    channels += [ElementTree.Element("channel")] * (count - len(channels))
    labels = [_text(channel, "label") or f"ch{i}" for i, channel in enumerate(channels, 1)]
    return channels, labels, [_text(channel, "type") for channel in channels]


def _positions(name: str, labels: list[str], wanted: Sequence[str]) -> list[int]:
    folded = [label.casefold() for label in labels]
    for label in wanted:
        if label.casefold() not in folded:
            raise InputError(f"--channels names {label}, but {name} has only {', '.join(labels)}.")
    return list(dict.fromkeys(folded.index(label.casefold()) for label in wanted))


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
        self._host = self._source = self._type = ""
        # Settled once, so that a stream which comes back has the same channels.
        self._not_eeg: set[int] | None = None
        self._first: list[Piece] = []

    def open(self) -> Description:
        info = self._find()
        try:
            description = self._subscribe(info)
            self._await_samples()
            if not self._channels:
                description = self._only_eeg(description)
        except BaseException:
            self.close()
            raise
        self._host, self._source, self._type = info.hostname(), info.source_id(), info.type()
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
                and self._type in ("", info.type())
            ]
            # muse-lsl gives its pulse and motion streams the name and the source of its EEG.
            found = [info for info in found if info.type().casefold() == "eeg"] or found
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
            _, self._labels, self._kinds = _channels(_parsed(xml))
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

    def _only_eeg(self, description: Description) -> Description:
        if self._not_eeg is None:
            self._not_eeg = self._judged_by_values()
        places = [at for at, i in enumerate(self._kept) if i not in self._not_eeg]
        places = places or list(range(len(self._kept)))
        self._first = [replace(piece, values=piece.values[:, places]) for piece in self._first]
        self._kept = [self._kept[at] for at in places]
        others = [label for i, label in enumerate(self._labels) if i not in self._kept]
        self.link.warnings = (left_out_warning(others),) if others else ()
        layout = replace(description.layout, channels=tuple(self._labels[i] for i in self._kept))
        return replace(description, layout=layout)

    def _judged_by_values(self) -> set[int]:
        named = {i: (self._labels[i], self._kinds[i]) for i in self._kept}
        if len(named) == 1 or all(says_eeg(*each) for each in named.values()):
            return set()
        deadline = time.monotonic() + _LOOK_S
        while len(values := np.concatenate([p.values for p in self._first])) < FEWEST_VALUES:
            if time.monotonic() > deadline:
                break
            self._first += self._pull()
        return {
            i
            for (i, (label, kind)), column in zip(named.items(), values.T, strict=True)
            if not says_eeg(label, kind) and why_not_eeg(label, "", column)
        }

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
