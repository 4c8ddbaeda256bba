"""Files that no format reads: what each probably is, and what to do about it."""

import re

from devices.channels import why_not_eeg
from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.table import header_above_numbers
from devices.readers.options import ReadOptions
from devices.readers.text.delimited import find_header
from devices.signal import Recording

_EXPORT = "Export the recording as EDF or CSV."
_BY_FIRST_BYTES = {
    rb"MATLAB \d": f"a MATLAB file with no EEGLAB data set. {_EXPORT}",
    rb"\x93NUMPY": f"a NumPy array, which states no rate or channels. {_EXPORT}",
    rb"\x80[\x02-\x05][\x95}\]c(]": f"a Python pickle, which is not safe to open. {_EXPORT}",
    rb"\x89HDF": f"an HDF5 file, as from g.Recorder or NWB. {_EXPORT}",
    rb"PAR1|ARROW1": f"a Parquet or Arrow table. {_EXPORT}",
    rb"SQLite format": f"an SQLite database. {_EXPORT}",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file. Save the sheet as CSV.",
    rb"Version 3\.0\0": f"a Neuroscan file. {_EXPORT}",
    rb"(?:RIFF.{4}|RF64.{8})CNT ": f"an ANT Neuro file. {_EXPORT}",
    rb"RIFF.{4}WAVE": f"a WAV sound file, as from Spike Recorder. {_EXPORT}",
    rb"EEG-\d{4}[A-Z]": f"a Nihon Kohden file. {_EXPORT}",
    rb"(?:BCI2000V|HeaderLen)=": f"a BCI2000 file. {_EXPORT}",
    rb"Rar!|7z\xbc\xaf|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": (
        "an archive of a kind that is not opened. Unpack it, or pack it as zip or tar.gz."
    ),
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a picture or a PDF, with no samples in it.",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the recording with: git lfs pull",
    rb"[./]*(?:git)?/annex/objects/": "a git-annex pointer. Fetch the recording with: datalad get",
    rb"(?i)\s*<(?:!doctype html|html)": "a web page. Download the raw file that it shows.",
    rb".{0,3}Brain ?Vision [\w -]{0,30}Marker": "BrainVision's markers. Give the .vhdr file.",
}
# These have no first bytes of their own.
_BY_EXTENSION = {
    ".eeg": "the samples of a BrainVision recording. Give the .vhdr file that belongs to it.",
    ".fdt": "the samples of an EEGLAB data set. Give the .set file that belongs to it.",
    ".muse": "a file of Muse Direct or MuseLab. Record as CSV, with Mind Monitor or muse-lsl.",
    ".easy": "a Neuroelectrics file. Have NIC write EDF as well.",
    ".nedf": "a Neuroelectrics file. Have NIC write EDF as well.",
    ".ov": "an OpenViBE stream. Play it into OpenViBE's CSV or EDF writer.",
    ".edf": "an EDF file whose header is damaged or cut short. Export or copy it again.",
    ".bdf": "a BDF file whose header is damaged or cut short. Export or copy it again.",
}
# Dates and times of day count too.
_NUMBER = re.compile(r"[-+.]*\d[-+.:/\detz]*", re.IGNORECASE)
# Programs whose tables need options, each with a heading that gives it away, and its rate.
_PROGRAMS = {
    r"(o1|af3|f3) (value|quality)": ("emokit", 128),
    r"lsl_ts": ("Petal Metrics", 256),
    r"attention|meditation|poor_?signal.*": ("a logger for a NeuroSky headset", 512),
    r"eeg ?8": ("Unicorn Recorder", 250),
    r"(raw_)?tp9": ("a program for the Muse", 256),
    r"raw_cq|cq_af3": ("a program for an Emotiv headset", 128),
}
_BAND = re.compile(r"delta|theta|alpha|beta|gamma", re.IGNORECASE)


def _cause(file: InputFile) -> str | None:
    if what := _likely(file):
        return f"it seems to be {what}"
    return _table_cause(file) if _is_table(file.head_lines) else None


def _likely(file: InputFile) -> str | None:
    for start, what in _BY_FIRST_BYTES.items():
        if re.match(start, file.head, re.DOTALL):
            return what
    if known := _BY_EXTENSION.get(file.path.suffix.lower()):
        return known
    lines = file.head_lines
    if len(lines) < 2 or any("\0" in line for line in lines):
        return None
    if any(re.search(r",\s*/muse/(?:eeg|acc|config|version)", line) for line in lines):
        return "Muse messages, from muse-player. Record as CSV, with Mind Monitor or muse-lsl."
    if lines[0].lstrip().startswith(("{", "[")):
        return f"JSON, in a layout that is not read. {_EXPORT}"
    return None


def _is_table(lines: list[str]) -> bool:
    """Rows of numbers, which options or a header would make a plain table."""
    # The last lines tell, since notes above a table can be long.
    rows = lines[1:][-10:]
    return sum(map(_mostly_numbers, rows)) > len(rows) / 2 and "\0" not in "".join(rows)


def _mostly_numbers(line: str) -> bool:
    cells = re.findall(r'[^,;|\s"]+', line[:2000])
    return 2 * sum(bool(_NUMBER.fullmatch(cell[:40])) for cell in cells) >= max(len(cells), 1)


def _table_cause(file: InputFile) -> str:
    if find_header(file, _is_bands):
        return "this table holds band powers and no signal. Set the program to save raw EEG."
    pattern = f"--pattern '{{subject}}_{{task}}{file.path.suffix}'"
    if not (header := header_above_numbers(file)):
        return (
            "these rows of numbers have no header that says what each column holds. Add a first "
            "row that names every column, with commas, semicolons or tabs between all cells, "
            f"and read the file with {pattern} and --rate HZ."
        )
    likely = (
        (f", likely from {program},", f"--rate {rate_hz}")
        for heading, (program, rate_hz) in _PROGRAMS.items()
        if any(re.fullmatch(heading, name, re.IGNORECASE) for name in header.names)
    )
    source, rate = next(likely, ("", "--rate HZ"))
    return (
        f"this table{source} does not say whose signal it holds, or of which task. Take them from "
        f"its name, as with {pattern}, or add the columns subject, task and trial. "
        f"Unless a time column shows the rate, give that too, as with {rate}."
    )


def _is_bands(names: list[str], below: list[str]) -> bool:
    return len(names) > 1 and any(map(_BAND.search, names)) and all(map(why_not_eeg, names))


def _refuse(file: InputFile, options: ReadOptions) -> list[Recording]:
    raise file.error(str(_cause(file)))


FORMAT = Format(lambda file, options: _cause(file) is not None, _refuse)
