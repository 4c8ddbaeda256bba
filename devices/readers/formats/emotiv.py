"""EmotivPRO's CSV. Its title can name a person, so only the rate and the labels are read there."""

import re
from dataclasses import replace

from devices.readers.file import InputFile
from devices.readers.formats.program import Program
from devices.readers.pattern import FIELDS
from devices.readers.text import delimited
from devices.readers.text.numbers import is_number

_CHANNEL = r"(?:eeg\.)?((?:fp|af|f[ct]?|cp?|tp?|po?|[oi])(?:z|\d\d?))"
_LABELS = re.compile(r'labels:\s*(counter [^,;|\t"]+)', re.IGNORECASE)


def _header(file: InputFile) -> delimited.Header | None:
    def fits(names: list[str], below: list[str]) -> bool:
        folded = {name.casefold() for name in names}
        own = any(name[:4] == "eeg." and re.fullmatch(_CHANNEL, name) for name in folded)
        return own and folded.isdisjoint(FIELDS)

    # Earlier versions have no header row, and list the columns in the title.
    if labels := next(filter(None, map(_LABELS.search, file.head_lines)), None):
        # Their time is split into two columns, so the counter alone shows gaps.
        names = ["" if "time" in name.casefold() else name for name in labels[1].split()]
        first = delimited.find_first_row(
            file, lambda cells: len(cells) > len(names) / 2 and all(map(is_number, cells[:5]))
        )
        if first:
            return replace(first, headings=(*names, *[""] * (len(first.names) - len(names))))
    return delimited.find_header(file, fits)


EMOTIV = Program(
    "emotiv",
    "an Emotiv headset",
    _header,
    channels=_CHANNEL,
    stated_rate=r"sampling(?: rate)?:\s*(?:eeg_)?",
    rates_hz=(128.0, 256.0),
    pause_s=0.25,
    counter=r"(?:eeg\.)?counter",
    markers=r"markervalueint|(?:eeg\.)?marker(?:_?hardware)?",
    has_other_rows=True,
)
