"""BrainFlow's files: bare numbers, which name neither the board nor its rate."""

from dataclasses import replace

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.formats.openbci import OPENBCI
from devices.readers.options import ReadOptions
from devices.readers.text import clock, delimited
from devices.readers.text.numbers import is_number, to_number
from devices.readers.text.pace import UNIX_TIME_S
from devices.signal import Recording

# By the width of a row: a counter, the channels, other sensors, the time and a marker.
_BOARDS = {
    15: ("an OpenBCI Ganglion", 4, 200.0),
    24: ("an OpenBCI Cyton", 8, 250.0),
    32: ("an OpenBCI Cyton with Daisy", 16, 125.0),
}
_PAUSE_S = 1.0


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return _first_row(file) is not None


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    first = _first_row(file)
    assert first
    width = len(first.names)
    if width not in _BOARDS:
        raise file.error(
            f"this looks like a BrainFlow file, but no board known here has {width} columns. "
            "Add a header row that names the channels, and read it as a table with --pattern."
        )
    board, count, nominal_hz = _BOARDS[width]
    exg, sensors = (f"EXG Channel {i}" for i in range(count)), [""] * (width - count - 3)
    header = replace(first, headings=("Sample Index", *exg, *sensors, "time", "Marker Channel"))
    [recording] = replace(
        OPENBCI,
        name=FORMAT.name,
        device=board,
        header=lambda _: header,
        stated_rate="",
        rates_hz=(nominal_hz,),
        pause_s=_PAUSE_S,
    ).read(file, options)
    rate_hz = recording.signal.layout.rate_hz
    file.warnings.append(
        f"The file names no board. Its {width} columns were read as those of {board}: "
        f"{count} channels in microvolts, at {rate_hz:g} Hz."
    )
    return [recording]


def _first_row(file: InputFile) -> delimited.Header | None:
    def fits(cells: list[str]) -> bool:
        if len(cells) < 6 or not all(map(is_number, [*cells[:-2], cells[-1]])):
            return False
        time = cells[-2]
        return to_number(time) > UNIX_TIME_S if is_number(time) else clock.holds_dates(time)

    return delimited.bare_row(file, fits)


FORMAT = Format(recognises, read, "brainflow")
