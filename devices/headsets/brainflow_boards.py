"""BrainFlow's boards by name: what each gives, and what it takes to reach it."""

import difflib
import re
from dataclasses import dataclass
from importlib import import_module, resources
from typing import Any

from devices.signal import MAX_RATE_HZ, MIN_RATE_HZ
from studies.errors import InputError

SYNTHETIC, PLAYBACK, STREAMING = "synthetic", "playback", "streaming"
# BrainFlow does not describe what a board needs. The first pattern that fits its name holds.
_NEEDS = {
    PLAYBACK: ("file", "from-board"),
    STREAMING: ("address", "port", "from-board"),
    r".*-wifi": ("port",),
    r"cyton(-daisy)?|ganglion|.*-bled|(freeeeg|ironbci|neuropawn).*": ("port",),
    r"enophone": ("address",),
}
_NETWORKED = re.compile(rf"{STREAMING}|.*-wifi|galea|biolistener|notion-\d|crown")


@dataclass(frozen=True)
class Board:
    """`rows` are those of its EEG channels. Playback and streaming have none of their own."""

    name: str
    id: int
    rate_hz: float = 0
    channels: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()
    counter_row: int = 0
    time_row: int = 0
    row_count: int = 0

    @property
    def is_relay(self) -> bool:
        return self.name in (PLAYBACK, STREAMING)

    @property
    def is_networked(self) -> bool:
        return bool(_NETWORKED.fullmatch(self.name))

    @property
    def needs(self) -> tuple[str, ...]:
        """The options that it cannot do without."""
        return next((need for names, need in _NEEDS.items() if re.fullmatch(names, self.name)), ())


def load_brainflow() -> Any:
    try:
        library: Any = import_module("brainflow.board_shim")
        # BrainFlow looks for its native library beside a module, which Python 3.11 cannot do, and
        # then falls back on pkg_resources, which setuptools has dropped.
        library.files = lambda _module: resources.files("brainflow")
        # This loads the native library, and keeps its log out of our output.
        library.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and str(error.name).startswith("brainflow"):
            raise InputError(
                "--brainflow needs BrainFlow. Install bciweb's `brainflow` extra, "
                "or run `pip install brainflow`."
            ) from error
        raise InputError(f"BrainFlow is installed, but does not run here: {error}") from error
    return library


def find(given: str) -> Board:
    """By its name in our list or in BrainFlow's, or by its number."""
    boards = _boards()
    for board in boards:
        if board.name == _short(given) or str(board.id) == given.strip():
            return board
    close = difflib.get_close_matches(_short(given), [board.name for board in boards], 1)
    guess = f" Did you mean {close[0]}?" if close else ""
    raise InputError(
        f"BrainFlow has no board called {given}.{guess} `bciweb bridge --brainflow` lists them."
    )


def available() -> list[tuple[str, str]]:
    """The name and description of each board that gives EEG at a rate that a stream may have."""
    return sorted(
        (board.name, _summary(board))
        for board in _boards()
        if board.is_relay or (board.rows and MIN_RATE_HZ <= board.rate_hz <= MAX_RATE_HZ)
    )


def _summary(board: Board) -> str:
    size = f"{len(board.rows)} channel{'s' * (len(board.rows) != 1)}, {board.rate_hz:g} Hz"
    gives = {
        SYNTHETIC: f"simulated, {size}",
        PLAYBACK: "replays a BrainFlow file",
        STREAMING: "a board that another program shares",
    }.get(board.name, size)
    needs = ", ".join(f"--{option}" for option in board.needs)
    return f"{gives}; needs {needs}" if needs else gives


def _short(name: str) -> str:
    """`CYTON_DAISY_BOARD` becomes `cyton-daisy`."""
    words = re.findall(r"[a-z\d]+", name.casefold())
    return "-".join(word for word in words if word not in ("board", "file"))


def _boards() -> list[Board]:
    library = load_brainflow()
    return [
        _described(_short(member.name), member.value, library.BoardShim.get_board_descr(member))
        for member in library.BoardIds
        if member is not library.BoardIds.NO_BOARD
    ]


def _described(name: str, number: int, said: dict[str, Any]) -> Board:
    rows = tuple(said.get("eeg_channels", ()))
    if not rows:
        return Board(name, number)
    names = said["eeg_names"].split(",") if "eeg_names" in said else []
    if len(names) != len(rows):
        names = [f"ch{i}" for i in range(1, len(rows) + 1)]
    return Board(
        name,
        number,
        float(said["sampling_rate"]),
        tuple(names),
        rows,
        said["package_num_channel"],
        said["timestamp_channel"],
        said["num_rows"],
    )
