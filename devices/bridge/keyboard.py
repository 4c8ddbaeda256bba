"""Pressing keys of the operating system: by pynput on Windows and macOS, else by X11's XTEST."""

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
# X11 knows the other named keys by our name in title case.
_X11_NAMES = {"space": "space", "enter": "Return", "esc": "Escape", "backspace": "BackSpace"}
_X11_PRESS, _X11_RELEASE = 2, 3


class Keyboard:
    """Can press the keys that it was made with, and no other."""

    def __init__(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in (*NAMED, *FUNCTION_KEYS, *CHARACTERS):
                raise InputError(
                    f"--keys knows no key called {name!r}. It takes a letter from a to z, "
                    f"a digit, f1 to f12, {', '.join(NAMED)}."
                )
        self._desktop = _Pynput() if sys.platform in ("darwin", "win32") else _X11()
        self._keys = {name: self._desktop.key(name) for name in names}

    def tap(self, name: str) -> None:
        key = self._keys[name]
        try:
            try:
                self._desktop.move(key, down=True)
                time.sleep(HOLD_S)
            finally:  # also on Ctrl+C, or the key would stay down
                self._desktop.move(key, down=False)
        except Exception as error:  # each system's errors have no base in common
            raise InputError(
                f"Cannot press {name}: the desktop has closed, or its keyboard layout lacks that "
                f"key ({type(error).__name__})."
            ) from error


class _Pynput:
    def __init__(self) -> None:
        self._pynput = _load("pynput.keyboard", "pynput")
        _require_permission()
        self._controller = self._pynput.Controller()

    def key(self, name: str) -> Any:
        if name in CHARACTERS:
            return self._pynput.KeyCode.from_char(name)
        return self._pynput.Key[name]

    def move(self, key: Any, *, down: bool) -> None:
        (self._controller.press if down else self._controller.release)(key)


class _X11:
    """XTEST presses the key itself. Many programs ignore an event that is merely sent to them."""

    def __init__(self) -> None:
        _require_x11()
        xlib = _load("Xlib.display", "python-xlib")
        try:
            self._display = xlib.Display()
        except Exception as error:  # its errors have no base in common
            raise InputError(f"--keys cannot open the desktop: {error}") from error
        if not self._display.has_extension("XTEST"):
            raise InputError("--keys cannot open the desktop: its X server has XTEST turned off.")

    def key(self, name: str) -> Any:
        known_as = name if name in CHARACTERS else _X11_NAMES.get(name, name.title())
        keysym = importlib.import_module("Xlib.XK").string_to_keysym(known_as)
        if code := self._display.keysym_to_keycode(keysym):
            return code
        raise InputError(f"Cannot press {name}: the desktop's keyboard layout lacks that key.")

    def move(self, key: Any, *, down: bool) -> None:
        self._display.xtest_fake_input(_X11_PRESS if down else _X11_RELEASE, key)
        self._display.sync()


def _load(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"--keys cannot load {package} ({error}). Install bciweb again, which brings it."
        ) from error


def _require_x11() -> None:
    # XTEST would seem to work there, while most programs got nothing.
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


def _require_permission() -> None:
    """Without it, macOS drops the keys and reports nothing."""
    if sys.platform == "darwin" and not importlib.import_module("HIServices").AXIsProcessTrusted():
        raise InputError(
            "macOS does not let this terminal press keys. Allow it in System Settings, under "
            "Privacy & Security, Accessibility. Then quit the terminal and open it again."
        )
