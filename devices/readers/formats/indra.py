"""The Indra log: a JSON object a line, each with one second of a NeuroSky's signal."""

import json
import math
import zlib
from array import array
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import accumulate, islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool, gathered
from devices.signal import NEUROSKY, Recording, Signal, Span
from devices.thinkgear import SAMPLES_PER_SUMMARY

# Lines follow each other by 0.9 to 1.1 s, and by about 2 s when one is missing.
_LONGEST_STEP_S = 1.5
_BATCH_LINES = 200
# What is kept of each line, beside its samples in the spool.
_KEPT = np.dtype([(name, np.float64) for name in ("time_s", "digest", "start", "length", "poor")])


class _Second(NamedTuple):
    line: int
    subject: str
    task: str
    trial: str
    time_s: float
    values: str
    poor_signal: int


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return any('"raw_values"' in line for line in file.head_lines)


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    subjects: dict[str, dict[tuple[str, str], array[float]]] = {}
    spool, seconds = Spool(1), _seconds(file)
    while batch := list(islice(seconds, _BATCH_LINES)):
        values = _values(file, batch)
        edges = accumulate((second.values.count(",") + 1 for second in batch), initial=0)
        for second, (start, stop) in zip(batch, pairwise(edges), strict=True):
            trials = subjects.setdefault(second.subject, {})
            digest, place = zlib.crc32(values[start:stop].data), len(spool) + start
            trials.setdefault((second.task, second.trial), array("d")).extend(
                (second.time_s, digest, place, stop - start, second.poor_signal)
            )
        spool.append(values)
    if not subjects:
        raise file.error("this Indra log has no whole line.")
    samples = spool.finish()
    return [_recording(file, name, trials, samples) for name, trials in subjects.items()]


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
                yield _second(entry, number)
            except KeyError as error:
                raise file.error(f"the field {error} is missing or empty.", number) from None
            except ValueError as error:
                raise file.error(str(error), number) from None


def _second(entry: Any, line: int) -> _Second:
    reading = _field(entry, "reading")
    return _Second(
        line=line,
        subject=_text(entry, "sid"),
        task=_text(entry, "tag"),
        trial=_text(entry, "receivedAt"),
        time_s=_time_s(_text(reading, "reading_time")),
        values=_text(reading, "raw_values").strip("[]"),
        poor_signal=_poor_signal(_text(reading, "signal_quality")),
    )


def _field(entry: Any, name: str) -> Any:
    if not isinstance(entry, dict) or entry.get(name) is None:
        raise KeyError(name)
    return entry[name]


def _text(entry: Any, name: str) -> str:
    if not (text := str(_field(entry, name)).strip()):
        raise KeyError(name)
    return text


def _time_s(text: str) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"reading_time is {text[:40]!r}, not an ISO date and time.") from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _values(file: InputFile, seconds: list[_Second]) -> NDArray[np.int16]:
    """All at once, and line by line only to find the one at fault."""
    # The last 0 keeps an empty list from passing as a blank line.
    text = ",".join([*(second.values for second in seconds), "0"])
    try:
        if "." in text:
            raise ValueError
        values = np.loadtxt([text], np.int64, delimiter=",", comments=None)[:-1]
        if -32768 <= values.min() <= values.max() <= 32767:
            return values.astype(np.int16)
    except ValueError:
        pass
    for second in seconds if len(seconds) > 1 else ():
        _values(file, [second])
    raise file.error("raw_values holds something other than 16-bit whole numbers.", seconds[0].line)


def _poor_signal(text: str) -> int:
    whole = text.removesuffix(".0")
    if not (whole.isdecimal() and len(whole) <= 3 and int(whole) <= 255):
        raise ValueError(f"signal_quality is {text[:40]!r}, not a whole number from 0 to 255.")
    return int(whole)


def _recording(
    file: InputFile,
    subject: str,
    trials: "dict[tuple[str, str], array[float]]",
    samples: NDArray[np.int16],
) -> Recording:
    oddities: Counter[str] = Counter()
    ordered = [(task, _in_order(kept, oddities)) for (task, _), kept in trials.items()]
    ordered.sort(key=lambda trial: trial[1]["time_s"][0])
    spans: list[Span] = []
    contact, gaps, parts = Spool(1), [], [range(0)]
    for task, seconds in ordered:
        start = at = len(contact)
        gaps.append(start)
        due_s = math.inf
        for time_s, _, place, length, _ in seconds.tolist():
            if time_s > due_s:
                gaps.append(at)
                oddities["Places where signal is missing within a trial, marked as gaps"] += 1
            due_s = time_s + _LONGEST_STEP_S if length >= SAMPLES_PER_SUMMARY else -math.inf
            first = parts.pop().start if parts[-1].stop == place else int(place)
            parts.append(range(first, int(place + length)))
            at += int(length)
        contact.append(np.repeat(seconds["poor"].astype(np.uint8), seconds["length"].astype(int)))
        spans.append(Span(task, start, at, f"{file.path}#{subject}/{len(spans)}"))
    values = gathered(samples, list(filter(None, parts)))
    signal = Signal(NEUROSKY, values, contact.finish()[:, 0], gaps=np.array(gaps[1:], np.int64))
    warnings = tuple(f"{what}: {count}." for what, count in oddities.items() if count)
    return Recording(FORMAT.name, str(file.path), subject, signal, tuple(spans), warnings=warnings)


def _in_order(kept: "array[float]", oddities: Counter[str]) -> NDArray[Any]:
    """Lines were logged as they came over the network: sometimes late, sometimes twice."""
    seconds = np.frombuffer(kept, _KEPT)
    unique = list({second[:2]: i for i, second in enumerate(seconds.tolist())}.values())
    order = sorted(unique, key=seconds["time_s"].__getitem__)
    oddities["Repeated lines left out"] += len(seconds) - len(unique)
    oddities["Trials whose lines were put back in time order"] += order != unique
    return seconds if order == list(range(len(seconds))) else seconds[order]


FORMAT = Format(recognises, read, "indra")
