"""The data folder, and the secrets that are made in it on first start."""

import os
import secrets
import tempfile
from pathlib import Path

import platformdirs

from studies.errors import InputError


def data_dir() -> Path:
    named = os.environ.get("BCIWEB_DATA_DIR")
    folder = Path(named).expanduser().resolve() if named else platformdirs.user_data_path("bciweb")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot use {folder} as the data folder: {error.strerror}. "
            "Set BCIWEB_DATA_DIR to a folder that you can write to."
        ) from error
    return folder


def kept_secret(path: Path, n_bytes: int) -> str:
    """The secret in `path`, generated if there is none. Only its owner can read the file."""
    if not path.exists():
        # Linking a finished file means that two processes starting at once agree on one secret.
        handle, draft = tempfile.mkstemp(dir=path.parent)
        with os.fdopen(handle, "w") as file:
            file.write(secrets.token_urlsafe(n_bytes))
        try:
            os.link(draft, path)
        except FileExistsError:
            pass
        except OSError:  # a file system without links
            Path(draft).replace(path)
        Path(draft).unlink(missing_ok=True)
    return path.read_text().strip()
