import re

import numpy as np

from devices.readers import each_file, read_all, registry
from devices.readers.formats import Format
from devices.signal import NEUROSKY, Recording, Signal
from tests.conftest import ROOT


def read_toy(file, options):
    values = np.fromfile(file.path.with_suffix(".samples"), np.uint8).astype(np.int16)
    return [Recording(TOY.name, str(file.path), "s1", Signal.clean(NEUROSKY, values[:, None]))]


def is_toy(file, options=None):
    return file.head.startswith(b"TOY")


TOY = Format(
    is_toy,
    read_toy,
    "toy",
    companions=lambda paths: {path for path in paths if path.suffix == ".samples"},
    data_files=lambda file: [file.path.with_suffix(".samples")] if is_toy(file) else [],
)


def test_a_new_format_with_companion_files_needs_only_its_line(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "FORMATS", (TOY, *registry.FORMATS))
    for name, samples in {"a": [1, 2], "b": [3, 4]}.items():
        (tmp_path / f"{name}.toy").write_text("TOY")
        (tmp_path / f"{name}.samples").write_bytes(bytes(samples))

    reading = read_all(tmp_path)

    found = [(r.format, r.signal.values[:, 0].tolist()) for r in reading.recordings]
    assert (found, reading.skipped) == ([("toy", [1, 2]), ("toy", [3, 4])], [])
    first, second = each_file(tmp_path)
    assert first.digest != second.digest


def test_the_manual_lists_the_formats_that_are_read():
    table = (
        (ROOT / "docs/researcher/formats.md").read_text().split("| `format` |")[1].split("\n\n")[0]
    )
    listed = re.findall(r"`(.+?)`", " ".join(re.findall(r"^\| (.+?) \|", table, re.MULTILINE)))
    # BIDS is a way to name and lay out files of the other formats.
    assert sorted(listed) == sorted(["bids", *(f.name for f in registry.FORMATS if f.name)])
