"""Any board that BrainFlow drives: OpenBCI, Neurosity, Unicorn and others."""

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.headsets import brainflow_boards as boards
from devices.headsets.brainflow_boards import PLAYBACK, SYNTHETIC, Board
from devices.headsets.headset import Link, LinkError, Piece
from devices.headsets.stamps import LossFinder
from devices.signal import Layout
from devices.wire import Description
from studies.errors import InputError

_POLL_S = 0.02
_BUFFER_S = 60
# For each counter whose ways are known: where it wraps round, and the samples to one count.
# Others may be made up by the driver or skip by design, so their boards go by arrival times.
_COUNTERS = {
    r"synthetic|cyton": (256, 1.0),
    r"cyton-daisy": (256, 0.5),
    # Its packets count through one of two hundreds, as its firmware and compression have it.
    r"ganglion(-native)?": (100, 2.0),
    r"muse-(2|s|2016)(-bled)?": (2**16, 12.0),
}
_ADVICE = {
    "UNABLE_TO_OPEN_PORT_ERROR": "Check the port or the adapter, and quit any program that has it. "
    "`bciweb bridge --serial` lists the ports.",
    "INVALID_ARGUMENTS_ERROR": "It lacks --port, --address or --device, or one of them is wrong.",
    "UNSUPPORTED_BOARD_ERROR": "BrainFlow cannot drive this board on this system.",
}
_USUAL_ADVICE = "Switch it on, bring it closer, and quit any other program that uses it."


@dataclass(frozen=True)
class Whereabouts:
    """The bridge's options of the same names."""

    port: str | None = None
    address: str | None = None
    device: str | None = None
    file: str | None = None
    from_board: str | None = None


class CounterClock:
    """Even timestamps from a board's counter, which jump by just what was lost."""

    def __init__(self, wrap: int, samples_a_count: float, rate_hz: float) -> None:
        self._wrap, self._samples_a_count, self._rate_hz = wrap, samples_a_count, rate_hz
        self._last: float | None = None
        self._position = 0.0

    def stamps(self, counts: NDArray[np.float64]) -> NDArray[np.float64]:
        counts = np.nan_to_num(counts, posinf=0, neginf=0)
        steps = np.diff(counts, prepend=counts[0] if self._last is None else self._last)
        # The samples of one packet share its count, so a step of none is no loss.
        lost = np.floor((steps % self._wrap) * self._samples_a_count) - max(
            self._samples_a_count, 1
        )
        positions: NDArray[np.float64] = self._position + np.cumsum(1 + np.maximum(lost, 0))
        self._last, self._position = counts[-1], positions[-1]
        return positions / self._rate_hz


class BrainFlowHeadset:
    """A wrong name or option is refused at once, before any board is looked for."""

    def __init__(
        self, name: str, where: Whereabouts, channels: Sequence[str] = (), wait_s: float = 5.0
    ) -> None:
        self.link = Link()
        self._library = boards.load_brainflow()
        self._board = boards.find(name)
        _require_options(self._board, where)
        self._origin = boards.find(where.from_board) if where.from_board else self._board
        self._description, self._rows = _describe(self._board, self._origin, channels)
        self._params = self._input_params(where)
        self._wait_s = wait_s
        self._shim: Any = None
        self._first: list[Piece] = []
        self._has_played = False

    def open(self) -> Description:
        is_playback, rate_hz = self._board.name == PLAYBACK, self._origin.rate_hz
        if self._has_played:
            # From its start again, the same signal could be both trained and tested on.
            raise InputError(f"{self._params.file} has ended or paused, and is played only once.")
        if not is_playback:
            # Only its log says what a driver lacks. A playback would log each row that it skips.
            self._library.BoardShim.set_log_level(self._library.LogLevels.LEVEL_ERROR)
        self._losses, self._clock = LossFinder(rate_hz), _counter_clock(self._origin)
        self._shim = self._library.BoardShim(self._board.id, self._params)
        try:
            self._shim.prepare_session()
            if is_playback:
                self._shim.config_board("old_timestamps")
            self._shim.start_stream(round(_BUFFER_S * rate_hz))
            self._await_samples()
        except self._library.BrainFlowError as error:
            self.close()
            raise self._failure("cannot open", error) from error
        except BaseException:
            self.close()
            raise
        self._has_played = is_playback
        return self._description

    def read(self) -> list[Piece]:
        first, self._first = self._first, []
        return first or self._pull()

    def close(self) -> None:
        shim, self._shim = self._shim, None
        if shim:
            with suppress(self._library.BrainFlowError):
                shim.release_session()

    def _input_params(self, where: Whereabouts) -> Any:
        params = self._library.BrainFlowInputParams()
        params.serial_number, params.file = where.device or "", where.file or ""
        if self._board.is_relay:
            params.master_board = self._origin.id
        if not self._board.is_networked:
            params.serial_port, params.mac_address = where.port or "", where.address or ""
            return params
        if where.port and not (re.fullmatch(r"[0-9]{1,5}", where.port) and int(where.port) < 2**16):
            raise InputError(f"For {self._board.name}, --port takes a network port, such as 6677.")
        params.ip_port, params.ip_address = int(where.port or 0), where.address or ""
        return params

    def _await_samples(self) -> None:
        deadline = time.monotonic() + self._wait_s
        while not (pieces := self._pull()):
            if time.monotonic() > deadline:
                raise LinkError(self._why_silent())
        self._first = pieces

    def _why_silent(self) -> str:
        if self._losses.unusable:
            return (
                "Every sample has a value that is not a number. "
                "Name the working channels with --channels."
            )
        if self._board.name == PLAYBACK:
            return (
                f"{self._params.file} has no rows of {self._origin.row_count} numbers, as a file "
                f"from {self._origin.name} has. Name the board that recorded it in --from-board."
            )
        return f"The board {self._board.name} sends no samples. {_USUAL_ADVICE}"

    def _pull(self) -> list[Piece]:
        time.sleep(_POLL_S)
        try:
            rows = self._shim.get_board_data()
        except self._library.BrainFlowError as error:
            raise self._failure("has lost", error) from error
        if not rows.shape[1]:
            return []
        origin, clock = self._origin, self._clock
        stamps = clock.stamps(rows[origin.counter_row]) if clock else rows[origin.time_row]
        with np.errstate(over="ignore"):
            return self._losses.pieces(rows[self._rows].T.astype(np.float32, order="C"), stamps)

    def _failure(self, what: str, error: Any) -> LinkError:
        names = {code.value: code.name for code in self._library.BrainFlowExitCodes}
        code = names.get(error.exit_code, error.exit_code)
        advice = _ADVICE.get(code, _USUAL_ADVICE)
        if self._board.name == PLAYBACK:
            advice = f"Check that {self._params.file} can be read."
        return LinkError(f"BrainFlow {what} the board {self._board.name} ({code}). {advice}")


def _require_options(board: Board, where: Whereabouts) -> None:
    examples = {
        "port": "a free network port, such as 6677"
        if board.is_networked
        else "its serial port, which `bciweb bridge --serial` lists",
        "address": f"its {'network' if board.is_networked else 'Bluetooth'} address",
        "file": "a file that BrainFlow wrote",
        "from-board": "the board that the signal came from",
    }
    if board.is_relay:
        examples["port"] = "the network port that it is shared on"
    missing = [option for option in board.needs if not getattr(where, option.replace("-", "_"))]
    if missing:
        needs = " and ".join(f"--{option} ({examples[option]})" for option in missing)
        raise InputError(f"The board {board.name} needs {needs}.")
    if where.from_board and not board.is_relay:
        raise InputError("--from-board goes with the boards playback and streaming only.")
    if where.file and board.name != PLAYBACK:
        raise InputError(f"--file goes with `--brainflow playback --from-board {board.name}`.")
    if where.file and not Path(where.file).is_file():
        raise InputError(f"There is no file {where.file}.")
    if where.file and not Path(where.file).stat().st_size:
        raise InputError(f"{where.file} is empty.")


def _describe(board: Board, origin: Board, wanted: Sequence[str]) -> tuple[Description, list[int]]:
    """The description of the wanted channels (all EEG if none is named), and their rows."""
    if not origin.rows:
        raise InputError(f"The board {origin.name} has no EEG channels.")
    places = {name.casefold(): at for at, name in enumerate(origin.channels)}
    for name in wanted:
        if name.casefold() not in places:
            raise InputError(
                f"--channels names {name}, but {origin.name} has only {', '.join(origin.channels)}."
            )
    kept = list(dict.fromkeys(places[name.casefold()] for name in wanted or origin.channels))
    try:
        layout = Layout(origin.rate_hz, tuple(origin.channels[at] for at in kept), "uV")
    except InputError as error:
        raise InputError(f"The board {origin.name} cannot be used. {error}") from error
    source, notes = "headset", ["scale unconfirmed"] if "athena" in origin.name else []
    if origin.name == SYNTHETIC:
        source, notes = "simulator", ["simulated"]
    elif board.name == PLAYBACK:
        source, notes = "replay", ["replayed", *notes]
    device = origin.name + (f" ({', '.join(notes)})" if notes else "") + ", BrainFlow"
    return Description(layout, "float32", source, device), [origin.rows[at] for at in kept]


def _counter_clock(board: Board) -> CounterClock | None:
    for names, (wrap, samples_a_count) in _COUNTERS.items():
        if re.fullmatch(names, board.name):
            return CounterClock(wrap, samples_a_count, board.rate_hz)
    return None
