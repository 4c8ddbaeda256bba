"""A session's rows of the tables in `dictionary.WIDE`."""

from collections.abc import Iterable, Iterator

import numpy as np

from calibration.jobs.exports.dictionary import WIDE
from calibration.jobs.exports.files import distinct
from calibration.jobs.exports.reading import Reading
from calibration.jobs.exports.rows import Row
from devices import quality


def _header(table: str, many: Iterable[str]) -> Row:
    return [*list(WIDE[table])[:-1], *distinct(list(many), "_")]


def samples(reading: Reading) -> Iterator[Row]:
    stream, whose = reading.stream, reading.whose
    yield _header("samples", (f"{name} ({stream.unit})" for name in stream.channels))
    labels: list[Row] = [[None, None], *([trial.pk, trial.task] for trial in reading.kept)]
    for block in reading.blocks():
        within = np.zeros(len(block), np.int64)
        for number, trial in enumerate(reading.kept, 1):
            within[max(trial.start - block.start, 0) : max(trial.stop - block.start, 0)] = number
        parts = zip(within.tolist(), block.contact.tolist(), block.values.tolist(), strict=True)
        for at, (label, contact, values) in enumerate(parts, block.start):
            yield [*whose, *labels[label], at, round(at / stream.rate_hz, 9), contact, *values]


def features(reading: Reading) -> Iterator[Row]:
    layout, pipeline, whose = reading.stream.description.layout, reading.pipeline, reading.whose
    yield _header("features", (f"hz_{hz:g}" for hz in pipeline.bin_frequencies_hz(layout)))
    for trial in reading.kept:
        for starts, bins in reading.windows(trial, pipeline):
            for start, window in zip(starts.tolist(), bins.tolist(), strict=True):
                for channel, values in zip(layout.channels, window, strict=True):
                    yield [*whose, trial.pk, trial.task, start, channel, *values]


def spectra(reading: Reading) -> Iterator[Row]:
    stream, whose = reading.stream, reading.whose
    yield _header("spectra", (f"hz_{hz:g}" for hz in stream.frequencies_hz))
    for block in reading.blocks():
        for last, flags, row in zip(block.row_last, block.row_flags, block.values, strict=True):
            raised = " ".join(quality.names(int(flags)))
            for channel, values in zip(stream.channels, row.tolist(), strict=True):
                yield [*whose, int(last), raised, channel, *values]
