"""The Indra log: a JSON object a line, each with one second of a NeuroSky's signal."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.signal import NEUROSKY, Recording, Signal, Span
from devices.thinkgear import SAMPLES_PER_SUMMARY

# Lines follow each other by 0.9 to 1.1 s, and by about 2 s when one is missing.
_LONGEST_STEP_S = 1.5


@dataclass(frozen=True, eq=False)
class _Second:
    subject: str
    task: str
    trial: str
    time_s: float
    values: NDArray[np.int16]
    poor_signal: int


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return any('"raw_values"' in line for line in file.head_lines)


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    subjects: dict[str, dict[tuple[str, str], list[_Second]]] = {}
    for second in _seconds(file):
        trials = subjects.setdefault(second.subject, {})
        trials.setdefault((second.task, second.trial), []).append(second)
    if not subjects:
        raise file.error("this Indra log has no whole line.")
    return [_recording(file, name, list(trials.values())) for name, trials in subjects.items()]


def _seconds(file: InputFile) -> Iterator[_Second]:
    begun = False
    for number, line in enumerate(file.lines(), 1):
        # The lines are the items of a JSON list, with or without its brackets.
        text = line.strip().strip("[], \t")
        begun = begun or "{" in text
        if not begun or not text:
            continue
        try:
            entries = json.loads(f"[{text}]")
        except (ValueError, RecursionError):
            if number != file.unended_line:
                raise file.error(
                    "an Indra log needs one whole JSON object a line.", number
                ) from None
            file.drop_cut_line(number)
            return
        for entry in entries:
            try:
                yield _second(entry)
            except KeyError as error:
                raise file.error(f"the field {error} is missing or empty.", number) from None
            except ValueError as error:
                raise file.error(str(error), number) from None


def _second(entry: Any) -> _Second:
    reading = _field(entry, "reading")
    return _Second(
        subject=_text(entry, "sid"),
        task=_text(entry, "tag"),
        trial=_text(entry, "receivedAt"),
        time_s=_time_s(_text(reading, "reading_time")),
        values=_values(_text(reading, "raw_values")),
        poor_signal=_poor_signal(_text(reading, "signal_quality")),
    )


def _field(entry: Any, name: str) -> Any:
    if not isinstance(entry, dict) or entry.get(name) is None or not str(entry[name]).strip():
        raise KeyError(name)
    return entry[name]


def _text(entry: Any, name: str) -> str:
    return str(_field(entry, name)).strip()


def _time_s(text: str) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"reading_time is {text[:40]!r}, not an ISO date and time.") from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _values(text: str) -> NDArray[np.int16]:
    try:
        return np.array([int(value) for value in text.strip("[]").split(",")], np.int16)
    except (ValueError, OverflowError):
        raise ValueError("raw_values holds something other than 16-bit whole numbers.") from None


def _poor_signal(text: str) -> int:
    whole = text.removesuffix(".0")
    if not (whole.isdecimal() and len(whole) <= 3 and int(whole) <= 255):
        raise ValueError(f"signal_quality is {text[:40]!r}, not a whole number from 0 to 255.")
    return int(whole)


def _recording(file: InputFile, subject: str, trials: list[list[_Second]]) -> Recording:
    oddities: Counter[str] = Counter()
    ordered = sorted((_in_order(trial, oddities) for trial in trials), key=lambda t: t[0].time_s)
    spans: list[Span] = []
    gaps = []
    at = 0
    for trial in ordered:
        start = at
        for before, second in zip([None, *trial], trial, strict=False):
            if before is None:
                gaps.append(at)
            elif _signal_missing(before, second):
                gaps.append(at)
                oddities["Places where signal is missing within a trial, marked as gaps"] += 1
            at += len(second.values)
        spans.append(Span(trial[0].task, start, at, f"{file.path}#{subject}/{len(spans)}"))
    seconds = [second for trial in ordered for second in trial]
    values = np.concatenate([second.values for second in seconds])[:, None]
    contact = np.concatenate([np.full(len(s.values), s.poor_signal, np.uint8) for s in seconds])
    signal = Signal(NEUROSKY, values, contact, gaps=np.array(gaps[1:], np.int64))
    warnings = tuple(f"{what}: {count}." for what, count in oddities.items() if count)
    return Recording(FORMAT.name, str(file.path), subject, signal, tuple(spans), warnings=warnings)


def _in_order(trial: list[_Second], oddities: Counter[str]) -> list[_Second]:
    """Lines were logged as they came over the network: sometimes late, sometimes twice."""
    unique = list({(s.time_s, s.values.tobytes()): s for s in trial}.values())
    ordered = sorted(unique, key=lambda second: second.time_s)
    oddities["Repeated lines left out"] += len(trial) - len(unique)
    oddities["Trials whose lines were put back in time order"] += ordered != unique
    return ordered


def _signal_missing(before: _Second, second: _Second) -> bool:
    late = second.time_s - before.time_s > _LONGEST_STEP_S
    return late or len(before.values) < SAMPLES_PER_SUMMARY


FORMAT = Format(recognises, read, "indra")
