"""One session in a BIDS-EEG dataset."""

from pathlib import Path
from typing import Any

from calibration.jobs.exports import brainvision, wide
from calibration.jobs.exports.files import tsv_cell, write_csv, write_json, write_tsv
from calibration.jobs.exports.reading import Reading, group_of
from calibration.jobs.exports.rows import Row
from devices.signal import Kind

EVENT_COLUMNS = {
    "trial_type": "A kept trial's task, or BAD_gap (signal is missing just before this sample), "
    "BAD_contact (poor contact), BAD_trial (set aside, or in an excluded session) or tag.",
    "sample": "The first sample, counted from 0.",
    "group": "Trials that share it are pieces of one recording. Never split them in a test.",
    "task": "The task of a trial, whether kept or not.",
    "role": "train or test in a calibration.",
    "detail": "Why a trial was set aside, a gap's cause, the poor-signal value or a tag's text.",
}


def session_label(session_id: int) -> str:
    """Padded, so that sorted paths are in recorded order."""
    return f"ses-{session_id:06d}"


def write(reading: Reading, root: Path, participant: str) -> str:
    """Returns what a user must be told of it, if anything."""
    if not reading.length:
        return "It has no signal."
    place = Path(participant, session_label(reading.session.pk), "eeg")
    name = f"{participant}_{place.parent.name}_task-{reading.session.kind}"
    raw, aside = reading.stream.kind == Kind.RAW, "sourcedata" / place
    folder = root / (place if raw else aside)
    write_json(folder / f"{name}_eeg.json", _sidecar(reading))
    write_tsv(
        folder / f"{name}_events.tsv", [["onset", "duration", *EVENT_COLUMNS], *_events(reading)]
    )
    described = {column: {"Description": text} for column, text in EVENT_COLUMNS.items()}
    del described["sample"]  # BIDS defines it
    write_json(folder / f"{name}_events.json", described)
    if not raw:
        write_csv(folder / f"{name}_spectra.csv", wide.spectra(reading))
        return f"It holds {reading.stream.kind}, not raw samples. They are in {aside.as_posix()}."
    unit = brainvision.unit_of(reading.stream)
    channels = [[channel, "EEG", unit] for channel in brainvision.channel_names(reading.stream)]
    write_tsv(folder / f"{name}_channels.tsv", [["name", "type", "units"], *channels])
    if brainvision.write(reading, folder / f"{name}_eeg"):
        return ""
    brainvision.write_exact(reading, root / aside / f"{name}_eeg.npy")
    return f"Its samples are rounded to float32. The exact ones are in {aside.as_posix()}."


def _sidecar(reading: Reading) -> dict[str, Any]:
    stream = reading.stream
    return {
        "TaskName": reading.session.kind,
        "SamplingFrequency": stream.rate_hz,
        "EEGChannelCount": len(stream.channels),
        "EEGReference": "n/a",
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": "n/a",
        "RecordingType": "continuous",
        "RecordingDuration": (reading.length - 1) / stream.rate_hz,
        "ManufacturersModelName": stream.device or "n/a",
        "Source": stream.source,
        "Excluded": bool(reading.session.excluded),
        "Stream": stream.description.to_json(),
        "Settings": reading.settings,
    }


def _events(reading: Reading) -> list[Row]:
    kept = set() if reading.session.excluded else set(reading.kept)
    found: list[tuple[int, int, str, Row]] = []
    for event in reading.events():
        found.append((event.start, event.stop, event.name, [None, None, None, event.detail]))
    for trial in reading.trials:
        why = "excluded session" if trial.state == trial.State.KEPT else trial.state
        name, detail = (_trial_type(trial.task), None) if trial in kept else ("BAD_trial", why)
        more: Row = [group_of(trial), trial.task, trial.role, detail]
        found.append((trial.start, min(trial.stop, reading.length), name, more))
    rate_hz = reading.stream.rate_hz
    return [
        [start / rate_hz, (stop - start) / rate_hz, name, start, *more]
        for start, stop, name, more in sorted(found, key=lambda event: event[0])
    ]


def _trial_type(task: str) -> str:
    """A task must not pass for one of the marks."""
    is_taken = tsv_cell(task).lower() in ("tag", "n/a") or task.lower().startswith("bad_")
    return f"task_{task}" if is_taken else task
