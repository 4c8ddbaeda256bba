"""People's attributes, such as gender, from a table beside their recordings."""

import csv
import io
from pathlib import Path

from studies.errors import InputError

MAX_BYTES = 10_000_000
KEYS = ("participant_id", "subject", "code")


def read(path: Path) -> dict[str, dict[str, str]]:
    """Each subject's attributes from a delimited table. Their names are put in lower case."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB: too large for attributes.")
        text = path.read_text(encoding="utf-8-sig")
        delimiter = max(",\t;", key=text.partition("\n")[0].count)
        header, *rows = [*csv.reader(io.StringIO(text), delimiter=delimiter)] or [[]]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path} is not a CSV or TSV table in UTF-8.") from error
    # Our own BIDS export puts a prefix before each name, and repeats a few in BIDS's spelling.
    given = [name.strip().lower() for name in header]
    repeated = {name.removeprefix("attribute_") for name in given if name.startswith("attribute_")}
    names = [
        "" if name in repeated - {*KEYS} else name.removeprefix("attribute_") for name in given
    ]
    key = next((name for name in KEYS if name in names), None)
    if key is None:
        raise InputError(f"{path} needs a column called {' or '.join(KEYS)}.")
    found = {}
    for row in rows:
        cells = zip(names, map(str.strip, row), strict=False)
        known = {name: cell for name, cell in cells if name and cell not in ("", "n/a")}
        if subject := known.pop(key, None):
            found[subject] = found[subject.removeprefix("sub-")] = known
    return found
