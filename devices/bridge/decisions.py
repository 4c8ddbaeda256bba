"""Where a server tells of its decisions. docs/listening.md describes the messages."""

PATH = "/ws/decisions/"
VERSION = 1
