"""Labelling, choosing and cutting trials, in the same way for every format."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from unicodedata import normalize

from devices.readers import events
from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.signal import Recording, Span
from studies.errors import InputError

_NO_LABELS = "the recordings have no task labels. Take them from file names with --pattern."


def label_from_path(
    file: InputFile, recordings: list[Recording], labels: Mapping[str, str]
) -> list[Recording]:
    """The path's labels replace the file's, unless that would merge what the file keeps apart."""
    own = {
        "subject": {recording.subject for recording in recordings},
        "session": {recording.session for recording in recordings},
        "task": {span.task for recording in recordings for span in recording.trials},
    }
    for name, values in own.items():
        if name in labels and len(values) > 1:
            raise file.error(
                f"it names several {name}s itself. In --pattern, put * in place of {{{name}}}."
            )
    return [_labelled(recording, labels) for recording in recordings]


def _labelled(recording: Recording, labels: Mapping[str, str]) -> Recording:
    spans = recording.trials
    if "task" in labels:
        spans = spans or (Span("", 0, len(recording.signal), recording.path),)
        spans = tuple(replace(span, task=labels["task"]) for span in spans)
    return replace(
        recording,
        subject=labels.get("subject", recording.subject),
        session=labels.get("session", recording.session),
        trials=spans,
    )


def select(
    recordings: list[Recording],
    options: ReadOptions,
    skipped: list[str],
    spellings: dict[str, str] | None = None,
) -> list[Recording]:
    """Applies --label, --tasks and --segment, in that order. The signals stay whole.

    A task keeps its first spelling. `spellings` carries those from one call to the next.
    """
    spellings = {} if spellings is None else spellings
    if options.labels:
        _require_tasks("--label", options.labels, recordings)
        recordings = [_renamed(recording, options.labels) for recording in recordings]
    if options.tasks:
        _require_tasks("--tasks", options.tasks, recordings)
        chosen = [_only(recording, options.tasks) for recording in recordings]
        recordings = [recording for recording in chosen if recording.trials]
        skipped += [
            f"{recording.path}: subject {recording.subject} has no trial of the chosen tasks."
            for recording in chosen
            if not recording.trials
        ]
    recordings = [events.grouped(_spelled_alike(one, spellings)) for one in recordings]
    if options.segment_s:
        recordings = _segmented(recordings, options.segment_s)
    return recordings


def narrowed(options: ReadOptions, recordings: list[Recording]) -> ReadOptions:
    """The options without the tasks that these recordings lack."""
    present = {_key(span.task) for recording in recordings for span in recording.trials}
    labels = {old: new for old, new in options.labels.items() if _key(old) in present}
    present = (present - set(map(_key, labels))) | set(map(_key, labels.values()))
    tasks = tuple(task for task in options.tasks if _key(task) in present)
    if options.tasks and not tasks:
        raise InputError("it has no trial of the chosen tasks.")
    return replace(options, labels=labels, tasks=tasks)


def _key(task: str) -> str:
    return normalize("NFKC", task).casefold()


def _require_tasks(flag: str, names: Iterable[str], recordings: list[Recording]) -> None:
    present = dict.fromkeys(span.task for recording in recordings for span in recording.trials)
    known = {_key(task) for task in present}
    if unknown := [name for name in names if _key(name) not in known]:
        reason = f"the tasks present are {', '.join(present)}." if present else _NO_LABELS
        raise InputError(f"{flag} names {', '.join(unknown)}, but {reason}")


def _renamed(recording: Recording, names: Mapping[str, str]) -> Recording:
    folded = {_key(old): new for old, new in names.items()}
    spans = (replace(s, task=folded.get(_key(s.task), s.task)) for s in recording.trials)
    return replace(recording, trials=tuple(spans))


def _spelled_alike(recording: Recording, spellings: dict[str, str]) -> Recording:
    tasks = dict.fromkeys(span.task for span in recording.trials)
    firsts = {task: spellings.setdefault(_key(task), task) for task in tasks}
    if others := [f"{task} as {first}" for task, first in firsts.items() if task != first]:
        warning = f"Tasks that differ only in case are one task: {', '.join(others[:10])}."
        return replace(_renamed(recording, firsts), warnings=(*recording.warnings, warning))
    return recording


def _only(recording: Recording, tasks: tuple[str, ...]) -> Recording:
    spelled = _renamed(recording, {task: task for task in tasks})
    return replace(spelled, trials=tuple(span for span in spelled.trials if span.task in tasks))


def _segmented(recordings: list[Recording], seconds: float) -> list[Recording]:
    lengths_s = [
        (span.stop - span.start) / recording.signal.layout.rate_hz
        for recording in recordings
        for span in recording.trials
    ]
    if not lengths_s:
        raise InputError(f"--segment cuts labelled signal, but {_NO_LABELS}")
    # The cap keeps an absurd length from overflowing when it is turned into samples.
    cut = [_pieces(recording, min(seconds, 2 * max(lengths_s) + 1)) for recording in recordings]
    if not any(recording.trials for recording in cut):
        raise InputError(
            f"--segment {seconds:g} is longer than every trial. "
            f"The longest has {max(lengths_s):g} s."
        )
    return cut


def _pieces(recording: Recording, seconds: float) -> Recording:
    size = recording.signal.layout.samples_in(seconds)
    pieces = tuple(
        replace(span, start=start, stop=start + size)
        for span in recording.trials
        for start in range(span.start, span.stop - size + 1, size)
    )
    warnings = recording.warnings
    if short := sum(span.stop - span.start < size for span in recording.trials):
        warnings += (f"Trials left out for being shorter than --segment: {short}.",)
    return replace(recording, trials=pieces, warnings=warnings)
