"""A module for each file format. Each ends with its `Format`, which the registry lists."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.signal import Recording
from studies.moved import keep_old_names

keep_old_names(__name__)


@dataclass(frozen=True)
class Format:
    """`read` gives the file's own labels. The options that all formats share are applied later."""

    recognises: Callable[[InputFile, ReadOptions], bool]
    read: Callable[[InputFile, ReadOptions], list[Recording]]
    # The `format` of its recordings. Empty if it is recognised only to say why it is refused.
    name: str = ""

    # The rest is for recordings of several files. Each is asked about files of every format.
    # Of a folder's files and subfolders, those that only accompany a recording.
    companions: Callable[[list[Path]], set[Path]] = lambda paths: set()
    # Other files that hold this file's samples, and so count towards its digest.
    data_files: Callable[[InputFile], list[Path]] = lambda file: []
    # Whether a file beside this one holds the same recording better, going by names alone.
    is_superseded: Callable[[Path], bool] = lambda path: False
    # The recordings that were read, less the superseded. It adds its reasons to the second list.
    preferred: Callable[[list[Recording], list[str]], list[Recording]] = lambda found, _: found
