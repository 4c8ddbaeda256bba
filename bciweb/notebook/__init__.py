"""bciweb for notebooks and scripts. It needs no server, database or Django.

What `__all__` names is kept stable, as docs/python.md describes it. Every other module may change.
"""

from bciweb.notebook._analysis import Bins, bins, replay, score_pairs
from bciweb.notebook._mne import from_mne, to_mne
from bciweb.notebook._recording import Recording, Trial, read
from studies.errors import InputError

__all__ = [
    "Bins",
    "InputError",
    "Recording",
    "Trial",
    "bins",
    "from_mne",
    "read",
    "replay",
    "score_pairs",
    "to_mne",
]
