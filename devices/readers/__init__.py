"""Recordings from files and folders (docs/researcher/formats.md)."""

from devices.readers.options import ReadOptions
from devices.readers.paths import (
    FileReading,
    Reading,
    count_files,
    each_file,
    read_all,
    read_recordings,
)

__all__ = [
    "FileReading",
    "ReadOptions",
    "Reading",
    "count_files",
    "each_file",
    "read_all",
    "read_recordings",
]
