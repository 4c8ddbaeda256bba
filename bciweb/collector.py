"""Keeps Python's garbage collector from slowing a command's start and end."""

import atexit
import gc


def relax() -> None:
    """By default it walks all loaded code again and again, which is a third of a start's work."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # the system takes the memory back sooner
