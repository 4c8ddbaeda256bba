"""Files that no format reads: what each probably is, and what to do about it."""

import re

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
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
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
_AS_TABLE = (
    "name its subject and task with --pattern, such as '{subject}_{task}.csv', "
    "and give --rate HZ if it has no time column."
)


def _likely(file: InputFile, options: ReadOptions) -> str | None:
    for start, what in _BY_FIRST_BYTES.items():
        if re.match(start, file.head, re.DOTALL):
            return what
    return _BY_EXTENSION.get(file.path.suffix.lower()) or _likely_text(file.head_lines, options)


def _likely_text(lines: list[str], options: ReadOptions) -> str | None:
    if len(lines) < 2 or any("\0" in line for line in lines):
        return None
    if any(re.search(r",\s*/muse/", line) for line in lines):
        return "Muse messages, from muse-player. Record as CSV, with Mind Monitor or muse-lsl."
    if lines[0].lstrip().startswith(("{", "[")):
        return f"JSON, in a layout that is not read. {_EXPORT}"
    # The very last line may have been cut.
    if not all(map(_mostly_numbers, lines[-4:-1] if len(lines) > 4 else lines[1:])):
        return None
    if _mostly_numbers(lines[0]):
        return f"a table with no header. Add a first line that names each column, {_AS_TABLE}"
    if options.pattern:
        return (
            "a table whose header does not fit its rows. Give each column one name, "
            "and part the cells with commas, semicolons or tabs."
        )
    return f"a table with no columns subject, task and trial. To read it, {_AS_TABLE}"


def _mostly_numbers(line: str) -> bool:
    cells = re.findall(r'[^,;|\s"]+', line[:2000])
    return 2 * sum(bool(_NUMBER.fullmatch(cell[:40])) for cell in cells) >= max(len(cells), 1)


def _refuse(file: InputFile, options: ReadOptions) -> list[Recording]:
    raise file.error(f"it seems to be {_likely(file, options)}")


FORMAT = Format(lambda file, options: _likely(file, options) is not None, _refuse)
