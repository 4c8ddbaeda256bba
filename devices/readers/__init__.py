"""Recordings from files and folders. docs/formats.md describes the formats and options."""

from devices.readers.options import ReadOptions
from devices.readers.paths import Reading, read_all, read_recordings

__all__ = ["ReadOptions", "Reading", "read_all", "read_recordings"]
