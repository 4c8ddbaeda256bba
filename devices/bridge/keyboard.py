"""Pressing keys of the operating system, through pynput."""

import importlib
import os
import string
import sys
import time
from collections.abc import Sequence
from typing import Any

from studies.errors import InputError

# Those that every system has, and that leave no state behind as Shift or Caps Lock would.
NAMED = (
    *("space", "enter", "tab", "esc", "backspace"),
    *("up", "down", "left", "right", "home", "end", "page_up", "page_down"),
)
FUNCTION_KEYS = tuple(f"f{number}" for number in range(1, 13))
CHARACTERS = tuple(string.ascii_lowercase + string.digits)
# A game looks at the keys once a frame. This is longer than that, and too short to repeat.
HOLD_S = 0.08


class Keyboard:
    """Can press the keys that it was made with, and no other."""

    def __init__(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in (*NAMED, *FUNCTION_KEYS, *CHARACTERS):
                raise InputError(
                    f"--keys knows no key called {name!r}. It takes a letter from a to z, "
                    f"a digit, f1 to f12, {', '.join(NAMED)}."
                )
        _require_desktop()
        pynput = _load_pynput()
        _require_permission()
        self._controller = pynput.Controller()
        self._keys = {name: _key(pynput, name) for name in names}

    def tap(self, name: str) -> None:
        key = self._keys[name]
        try:
            try:
                self._controller.press(key)
                time.sleep(HOLD_S)
            finally:  # also on Ctrl+C, or the key would stay down
                self._controller.release(key)
        except Exception as error:  # each system's errors have no base in common
            raise InputError(
                f"Cannot press {name}: the desktop has closed, or its keyboard layout lacks that "
                f"key ({type(error).__name__})."
            ) from error


def _require_desktop() -> None:
    if sys.platform in ("darwin", "win32"):
        return
    # pynput would seem to work there, while most programs got nothing.
    if os.environ.get("WAYLAND_DISPLAY"):
        raise InputError(
            "Wayland does not let --keys reach its programs. Log in to an X11 (Xorg) session. "
            "Or, to reach only programs that run under XWayland, put `env -u WAYLAND_DISPLAY` "
            "before this command."
        )
    if not os.environ.get("DISPLAY"):
        raise InputError(
            "--keys needs a desktop, and DISPLAY is not set. "
            "Run it in a terminal on the computer that should get the keys."
        )


def _load_pynput() -> Any:
    try:
        return importlib.import_module("pynput.keyboard")
    except ModuleNotFoundError as error:
        raise InputError(
            "--keys needs pynput. Install bciweb's `keys` extra, or run `pip install pynput`."
        ) from error
    except ImportError as error:  # it opens the display as it is imported
        cause = str(error).splitlines()[0] if str(error) else "pynput cannot be loaded"
        raise InputError(f"--keys cannot open the desktop: {cause}") from error


def _require_permission() -> None:
    """Without it, macOS drops the keys and reports nothing."""
    if sys.platform == "darwin" and not importlib.import_module("HIServices").AXIsProcessTrusted():
        raise InputError(
            "macOS does not let this terminal press keys. Allow it in System Settings, under "
            "Privacy & Security, Accessibility. Then quit the terminal and open it again."
        )


def _key(pynput: Any, name: str) -> Any:
    if name not in CHARACTERS:
        return pynput.Key[name]
    # On X11, pynput sends a character as a synthetic event, which many programs ignore. Given
    # the keysym, which for these is the ASCII code, it presses the key itself.
    if pynput.Controller.__module__.endswith("_xorg"):
        return pynput.KeyCode.from_vk(ord(name))
    return pynput.KeyCode.from_char(name)
