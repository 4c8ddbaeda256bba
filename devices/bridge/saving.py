"""Keeps the bytes of a link, for a bug report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from devices.headsets.headset import Tap
from studies.errors import InputError


@contextmanager
def saving(path: Path, tell: Callable[[str], None]) -> Iterator[Tap]:
    try:
        file = path.open("xb", buffering=0)
    except FileExistsError:
        raise InputError(f"{path} exists already. Give --save another name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    failure = ""

    def write(data: bytes) -> None:
        nonlocal failure
        try:
            if not failure:
                file.write(data)
        except OSError as error:
            # Raised from here, it would pass for a fault of the headset's link.
            failure = f" The rest could not be written: {error.strerror}."

    try:
        yield write
    finally:
        size = file.tell()
        file.close()
        if size or failure:
            tell(f"Saved {size} bytes in {path}.{failure}")
        else:
            # An empty file would only stand in the way of the next try.
            path.unlink(missing_ok=True)
            tell(f"No bytes came, so {path} was not written.")
