"""An X display of the test's own, with one real window that reports the keys it gets."""

import re
import shutil
from contextlib import contextmanager

from tests.conftest import missing
from tests.servers import Process, wait_for

SIZE = "200x200"
# An event that another program merely sent to the window says "synthetic YES".
EVENT = r"Key(Press|Release) event, serial \d+, synthetic NO.*?time (\d+).*?keysym \w+, (\w+)\)"


class Desktop:
    def __init__(self, screen, window, environment):
        self.screen, self.environment, self._window, self._seen = screen, environment, window, 0

    @property
    def presses(self):
        return self._window.output.count("KeyPress event")

    def keys_until(self, last):
        """The keys since the last call, once `last` is released. Each went down and came up."""

        def finished():
            events = re.findall(EVENT, self._window.output, re.DOTALL)[self._seen :]
            return events if ("Release", last) in [(way, key) for way, _, key in events] else None

        events = wait_for(finished)
        self._seen += len(events)
        for down, up in zip(events[::2], events[1::2], strict=True):
            assert (down[0], up[0], down[2]) == ("Press", "Release", up[2])
            assert int(up[1]) - int(down[1]) > 1000 / 30, "a game could miss it"
        return [key for _, _, key in events[::2]]


@contextmanager
def own_desktop(folder):
    if not (shutil.which("Xvfb") and shutil.which("xev")):
        missing("Xvfb or xev is not on PATH")
    # Xvfb picks a display that is free, and prints its number.
    options = f"-displayfd 1 -nolisten tcp -noreset -screen 0 {SIZE}x24"
    with Process(["Xvfb", *options.split()], folder) as screen:
        try:
            number = screen.expect(r"(?m)^(\d+)$")[1]
            environment = {"DISPLAY": f":{number}", "WAYLAND_DISPLAY": ""}
            # With no window manager, keys go to the window under the pointer.
            xev = ["stdbuf", "-oL", "xev", "-geometry", f"{SIZE}+0+0"]
            with Process(xev, folder, **environment) as window:
                window.expect("Expose event")
                yield Desktop(screen, window, environment)
        finally:
            screen.process.terminate()  # so that it removes its socket
            screen.wait()
