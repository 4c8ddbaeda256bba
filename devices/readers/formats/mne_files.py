"""EEGLAB, GDF and FIF, all read by MNE, which is optional."""

import re
import shutil
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from devices.channels import is_marker
from devices.readers import bids, events
from devices.readers.choice import Channel, choose, require_count, require_finite
from devices.readers.file import MAX_FILE_BYTES, InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.signal import Recording
from studies.errors import InputError

_TITLES = {"eeglab": "EEGLAB", "gdf": "GDF", "fif": "FIF"}
_FIF_FILE_ID = b"\0\0\0\x64\0\0\0\x1f"
_FIF_VOLTS = 107
_JOINS = ("boundary", "EDGE boundary")
_BLOCK_VALUES = 1 << 20


def _is_eeglab(file: InputFile, options: ReadOptions) -> bool:
    if not file.head.startswith(b"MATLAB "):
        return False
    try:
        variables = import_module("scipy.io").whosmat(file.path)
    except Exception:
        # SciPy cannot look into the HDF5 of MATLAB 7.3, and has no error type for damage.
        return file.path.suffix.lower() == ".set"
    kinds = {name: kind for name, _, kind in variables}
    return kinds.get("EEG") == "struct" or {"srate", "nbchan", "data"} <= set(kinds)


def _read(name: str, file: InputFile, options: ReadOptions) -> list[Recording]:
    title = _TITLES[name]
    try:
        mne = import_module("mne")
    except ImportError:
        raise file.error(
            f"{title} files are read with MNE. Install bciweb's `mne` extra, "
            "or run `pip install mne`."
        ) from None
    try:
        with (
            TemporaryDirectory(prefix="bciweb-") as folder,
            mne.use_log_level("critical"),
            warnings.catch_warnings(action="ignore"),
        ):
            path = file.path
            # MNE goes by the extension of these two.
            if name != "eeglab" and path.suffix.lower() != f".{name}":
                path = shutil.copyfile(path, Path(folder, f"copy.{name}"))
            raw = getattr(mne.io, f"read_raw_{name}")(path)
            _require_own_samples(file, path, raw)
            if name == "eeglab" and Path(raw.filenames[0]).suffix.lower() != ".fdt":
                raw.load_data()
            return [_recording(file, name, raw, options)]
    except InputError:
        raise
    except Exception as error:
        # MNE has no error type of its own, and its words could quote a person's name.
        raise file.error(_cause(file, name, error)) from error


def _cause(file: InputFile, name: str, error: Exception) -> str:
    if file.head.startswith(b"MATLAB 7.3") and isinstance(error, ImportError | NotImplementedError):
        return "MNE needs one more package for MATLAB 7.3 files: pip install pymatreader"
    if name == "eeglab" and isinstance(error, FileNotFoundError):
        return "the .fdt file that holds its samples is not in the same folder."
    return (
        f"MNE cannot read it as a continuous {_TITLES[name]} recording. It is damaged, or it holds "
        "something else, such as epochs or averages. Save the recording before it is cut up."
    )


def _require_own_samples(file: InputFile, path: Path, raw: Any) -> None:
    parts = [Path(part) for part in raw.filenames]
    # In a folder, the later parts would be read a second time on their own.
    if len(parts) > 1:
        raise file.error("it goes on in other files. Save it from MNE as one file.")
    if parts[0].parent.resolve() not in (path.parent.resolve(), path.resolve().parent):
        raise file.error("the data file that it names is not in the same folder.")
    # A byte a value is the least that samples take, unless they are compressed.
    if parts[0].stat().st_size > MAX_FILE_BYTES or raw.n_times * len(raw.ch_names) > MAX_FILE_BYTES:
        raise file.error(f"its samples are over the limit of {MAX_FILE_BYTES / 1e9:g} GB.")


def _recording(file: InputFile, name: str, raw: Any, options: ReadOptions) -> Recording:
    require_count(file, len(raw.ch_names))
    # FIF keeps the rate in single precision.
    rate_hz = float(f"{raw.info['sfreq']:.7g}")
    present = []
    for info, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        label = info["ch_name"]
        unit = "uV" if info["unit"] == _FIF_VOLTS and kind != "stim" else ""
        # Outside FIF, EEG is only what MNE assumes where no type is stated.
        stated = "" if kind == "eeg" and name != "fif" else kind
        present.append(Channel(label, rate_hz, unit, label in raw.info["bads"], stated))
    choice = choose(file, bids.described(file, present), options)
    scales = np.array([1e6 if channel.unit else 1.0 for channel in present])
    coded = {
        i: events.MarkerChannel(channel.name)
        for i, channel in enumerate(present)
        if is_marker(channel.name, channel.kind)
    }
    spool, step = Spool(len(choice.indexes)), _BLOCK_VALUES // len(present)
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times)).T * scales
        require_finite(file, block[:, choice.indexes], start)
        spool.append(block[:, choice.indexes])
        for i, channel in coded.items():
            channel.add(block[:, i], start, len(block))
    marks = events.with_channels(file, _annotations(file, raw, rate_hz), coded.values())
    return bids.recording(file, name, choice.signal(file, spool.finish()), marks)


def _annotations(file: InputFile, raw: Any, rate_hz: float) -> list[events.Event]:
    events.require_few(file, raw.annotations)
    found = []
    for note in raw.annotations:
        label = events.GAP if note["description"] in _JOINS else str(note["description"])
        start = round((note["onset"] - raw.first_time) * rate_hz)
        length = round(np.nan_to_num(note["duration"]) * rate_hz)
        # EEGLAB and GDF give an instant the length of one sample.
        lasts = length > 1 or label == events.POOR_CONTACT
        group = str(note.get("extras", {}).get(events.MNE_GROUP, ""))
        found.append(events.Event(label, start, start + length if lasts else None, group=group))
    return found


def _companions(paths: list[Path]) -> set[Path]:
    sets = {path.stem for path in paths if path.suffix.lower() == ".set"}
    samples = {path for path in paths if path.suffix.lower() == ".fdt" and path.stem in sets}
    return samples | bids.companions(paths)


def _data_files(file: InputFile) -> list[Path]:
    if not file.head.startswith(b"MATLAB "):
        return []
    path = file.path.with_suffix(".fdt")
    return [path] if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES else []


def _format(name: str, recognises: Callable[[InputFile, ReadOptions], bool], **rest: Any) -> Format:
    return Format(recognises, partial(_read, name), name, **rest)


EEGLAB = _format("eeglab", _is_eeglab, companions=_companions, data_files=_data_files)
GDF = _format("gdf", lambda file, _: bool(re.match(rb"GDF \d\.\d", file.head)))
FIF = _format("fif", lambda file, _: file.head.startswith(_FIF_FILE_ID))
