"""Labels taken from a file's path, as in `Subject{subject}_{task}.edf`."""

import os
import re
from pathlib import Path

from studies.errors import InputError

FIELDS = ("subject", "session", "task", "trial")
_CHOICES = "{subject}, {session}, {task} or {trial}"


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """An expression for the last parts of a path. A field never spans a slash."""
    expression = ""
    seen: set[str] = set()
    for piece in re.split(r"(\{[^{}]*\}|\*+)", pattern.replace("\\", "/").removeprefix("./")):
        name = piece[1:-1]
        if piece.startswith("*"):
            expression += "[^/]*?"
        elif "{" not in piece and "}" not in piece:
            expression += re.escape(piece)
        elif name not in FIELDS or piece != f"{{{name}}}":
            raise InputError(f"--pattern has {piece}, where a field must be {_CHOICES}.")
        else:
            expression += f"(?P={name})" if name in seen else f"(?P<{name}>[^/]+?)"
            seen.add(name)
    if not seen:
        raise InputError(f"--pattern needs at least one of {_CHOICES}.")
    return re.compile(f"(?:^|/){expression}$", re.IGNORECASE)


def path_labels(path: Path, pattern: str | None) -> dict[str, str]:
    if not pattern:
        return {}
    # Links are not followed: the name that the user sees is the one that carries the labels.
    whole = Path(os.path.normpath(path.absolute())).as_posix()
    expression = compile_pattern(pattern)
    match = expression.search(whole.removesuffix(".gz")) or expression.search(whole)
    if not match:
        raise InputError(f"{path}: the path does not fit --pattern {pattern}")
    return match.groupdict()
