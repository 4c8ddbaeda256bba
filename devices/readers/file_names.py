"""Names of files that come from another computer, in an archive or an upload."""

import re
import sys

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]|[. ]$')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.I)


def storable(name: str) -> str:
    """On Windows, `C:a` is on another drive, `a:b` is a hidden part of `a`, and `COM1` a port."""
    if sys.platform == "win32":
        name = _FORBIDDEN.sub("_", name)
        name = f"_{name}" if _DEVICE.fullmatch(name) else name
    return name
