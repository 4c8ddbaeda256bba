"""The data folder, and the secrets that are made in it on first start."""

import os
import secrets
from pathlib import Path
from typing import BinaryIO

import platformdirs

from studies.errors import InputError


def data_dir() -> Path:
    named = os.environ.get("BCIWEB_DATA_DIR")
    folder = Path(named).expanduser().resolve() if named else platformdirs.user_data_path("bciweb")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with private_draft(folder, ".probe-") as probe:
            pass
        Path(probe.name).unlink()
    except OSError as error:
        raise InputError(
            f"Cannot use {folder} as the data folder: {error.strerror}. "
            "Set BCIWEB_DATA_DIR to a folder that you can write to."
        ) from error
    return folder


def private_draft(folder: Path, prefix: str) -> BinaryIO:
    """A new file that only its owner can read.

    Not by tempfile, which on Windows tries name after name for hours in a folder that refuses it.
    """
    path = folder / f"{prefix}{secrets.token_hex(8)}"
    return open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))


def kept_secret(path: Path, n_bytes: int) -> str:
    """The secret in `path`, generated if there is none. Only its owner can read the file."""
    if not path.exists():
        # Linking a finished file means that two processes starting at once agree on one secret.
        with private_draft(path.parent, ".secret-") as file:
            file.write(secrets.token_urlsafe(n_bytes).encode())
        draft = Path(file.name)
        try:
            os.link(draft, path)
        except FileExistsError:
            pass
        except OSError:  # a file system without links
            draft.replace(path)
        draft.unlink(missing_ok=True)
    return path.read_text("utf-8").strip()
