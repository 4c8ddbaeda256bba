"""bciweb for notebooks and scripts. It needs no server, database or Django.

What `__all__` names is kept stable (docs/developer/python.md). Every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bciweb.notebook.analysis import Bins, bins, replay, score_pairs
from bciweb.notebook.mne_exchange import from_mne, to_mne
from bciweb.notebook.recording import Recording, Trial, read
from studies.errors import InputError

if TYPE_CHECKING:
    from calibration.science.decoders.estimators import LogBinner, PairLDA, PairSVM

__all__ = [
    "Bins",
    "InputError",
    "LogBinner",
    "PairLDA",
    "PairSVM",
    "Recording",
    "Trial",
    "bins",
    "from_mne",
    "read",
    "replay",
    "score_pairs",
    "to_mne",
]


def __getattr__(name: str) -> object:
    """The estimators bring scikit-learn, which is slow to load."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("calibration.science.decoders.estimators"), name)
