"""What a Lab Streaming Layer stream says of itself, in our terms."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from devices.signal import MAX_CHANNELS, Layout
from devices.wire import Description
from studies.errors import InputError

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
