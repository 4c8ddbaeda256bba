"""BrainFlow's files: bare numbers, which name neither the board nor its rate."""

from devices.readers.file import InputFile
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.text import clock, delimited
from devices.readers.text.numbers import is_number, to_number
from devices.readers.text.pace import UNIX_TIME_S, ArrivalTimes, Counter
from devices.readers.text.sheet import Samples, batches
from devices.signal import Recording

# By the width of a row: a counter, the channels, other sensors, the time and a marker.
_BOARDS = {
    15: ("an OpenBCI Ganglion", 4, 200.0),
    24: ("an OpenBCI Cyton", 8, 250.0),
    32: ("an OpenBCI Cyton with Daisy", 16, 125.0),
}
_PAUSE_S = 1.0


def recognises(file: InputFile, options: ReadOptions) -> bool:
    first = _first_row(file)
    # A table that names its columns is not BrainFlow's, whatever its numbers look like.
    return first is not None and not delimited.find_header(
        file, lambda names, _: len(names) >= len(first.names) and not is_number(names[-1])
    )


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
    samples = Samples(file, [(f"EXG Channel {i}", i + 1) for i in range(count)], options)
    stamps, counter = ArrivalTimes(file, width - 2, str(width - 1), nominal_hz, _PAUSE_S), Counter()
    for batch in batches(file, first, options):
        samples.add(batch)
        samples.add_markers(batch, width - 1)
        stamps.add(batch)
        counter.add(batch)
    rate_hz = stamps.rate_hz(options.rate_hz, board)
    file.warnings.append(
        f"The file names no board. Its {width} columns were read as those of {board}: "
        f"{count} channels in microvolts, at {rate_hz:g} Hz."
    )
    return [samples.recording(FORMAT.name, rate_hz, "uV", stamps.gaps + counter.gaps)]


def _first_row(file: InputFile) -> delimited.Header | None:
    def fits(cells: list[str]) -> bool:
        if len(cells) < 6 or not all(map(is_number, [*cells[:-2], cells[-1]])):
            return False
        time = cells[-2]
        return to_number(time) > UNIX_TIME_S if is_number(time) else clock.holds_dates(time)

    return delimited.find_first_row(file, fits)


FORMAT = Format(recognises, read, "brainflow")
