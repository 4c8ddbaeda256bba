"""Small EDF files written by edfio, and damage to any file."""

import edfio
import numpy as np

from devices.readers import ReadOptions, read_recordings
from studies.errors import InputError

DESCRIBING = ReadOptions(describing=True)


def write_edf(path, annotations=(), names=("C3", "C4"), **header):
    rng = np.random.default_rng(0)
    signals = [
        edfio.EdfSignal(rng.normal(0, 20, 400), 100, label=name, physical_dimension="uV")
        for name in names
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    notes = [edfio.EdfAnnotation(*note) for note in annotations]
    edfio.Edf(signals, annotations=notes, **header).write(path)
    return path


def spans(recording):
    return [(span.task, span.start, span.stop) for span in recording.trials]


def fuzz(path, target=None, rounds=150):
    """Cuts or scrambles the file, and checks that some copies are read and some refused."""
    rng, whole, refused = np.random.default_rng(1), path.read_bytes(), 0
    for number in range(rounds):
        data = bytearray(whole[: rng.integers(len(whole))] if number % 4 == 0 else whole)
        for _ in range(number % 4):
            byte = rng.integers(256) if rng.random() < 0.5 else rng.choice(list(b"0019-.e \0"))
            data[rng.integers(min(len(data), 2000))] = byte
        path.write_bytes(data)
        try:
            found = read_recordings(target or path, DESCRIBING)
        except InputError:
            refused += 1
            continue
        for recording in found:
            assert np.isfinite(recording.signal.values).all()
            assert all(0 <= s.start < s.stop <= len(recording.signal) for s in recording.trials)
    assert 0 < refused < rounds
