"""The analyses, by name. Each module is imported when it is asked for: see `parts`."""

from dataclasses import asdict, dataclass
from importlib import import_module
from types import ModuleType

from calibration.science.analyses.parts import Settings
from calibration.science.features.binning import MAX_BINS
from studies.errors import InputError

MAX_SIMULATED = 100_000
MAX_REPEATS = 1000
MAX_BIN_COUNTS = 16


@dataclass(frozen=True)
class Analysis:
    """`options` are the settings that it reads, besides the seed and the shuffling of labels."""

    title: str
    module: str
    options: tuple[str, ...]
    # If not, it keeps trials that are too short for the pipeline's window.
    uses_windows: bool = True
    # Whether it varies the log bins, and so says nothing about a pipeline of other features.
    varies_bins: bool = False
    # Whether it reads whole recordings, labelled or not, and so needs no pair of tasks.
    continuous: bool = False


ANALYSES = {
    "pairs": Analysis("Each person's best pair of tasks", "pairs", ("pipeline",)),
    "calibration": Analysis(
        "Time and accuracy of each protocol",
        "protocols",
        ("pipeline", "protocol", "bins", "simulate"),
    ),
    "resolution": Analysis(
        "Accuracy and cost against the number of bins",
        "resolution",
        ("pipeline", "bins"),
        varies_bins=True,
    ),
    "duration": Analysis(
        "Accuracy against the length of recording",
        "duration",
        ("pipeline", "bins"),
        varies_bins=True,
    ),
    "classifiers": Analysis(
        "Subject-specific against subject-independent classifiers",
        "classifiers",
        ("repeats", "pool_by", "pooled_split"),
        uses_windows=False,
    ),
    "channels": Analysis(
        "Accuracy of subsets of electrodes", "channels", ("repeats", "pool_by"), uses_windows=False
    ),
    "drift": Analysis("Accuracy against time since training", "drift", ("pipeline", "simulate")),
    "press": Analysis(
        "Hits and false presses of one gesture",
        "press",
        ("task", "gesture"),
        uses_windows=False,
        continuous=True,
    ),
}


def module_of(name: str, settings: Settings) -> ModuleType:
    """Imports an analysis's module. Calibration of simulated people has one of its own."""
    simulated = name == "calibration" and settings.simulate
    return import_module(f"{__name__}.{'simulated' if simulated else ANALYSES[name].module}")


def users_of(option: str) -> list[str]:
    """The names of the analyses that read this field of `Settings`."""
    return [name for name, analysis in ANALYSES.items() if option in analysis.options]


def check(name: str, settings: Settings) -> None:
    """Raises InputError for a setting that is out of range, or that the analysis cannot use."""
    usual = asdict(Settings())
    for option, value in asdict(settings).items():
        users = users_of(option)
        if users and name not in users and value != usual[option]:
            flag = option.replace("_", "-")
            raise InputError(f"{name} does not use --{flag}. It goes with {', '.join(users)}.")
    if name == "press" and settings.task is None and settings.gesture != "hold":
        raise InputError("Name the gesture's trials with --task, or else use --gesture hold.")
    varies_bins = ANALYSES[name].varies_bins or settings.bins
    if varies_bins and not settings.pipeline_or().decides_from_bins:
        raise InputError(
            f"This varies the log bins, and the {settings.pipeline} pipeline does not decide from "
            "those alone. Use pairs, calibration or drift, with no --bins."
        )
    if settings.simulate is not None and not 1 <= settings.simulate <= MAX_SIMULATED:
        raise InputError(f"--simulate takes 1 to {MAX_SIMULATED} people.")
    if settings.repeats is not None and not 1 <= settings.repeats <= MAX_REPEATS:
        raise InputError(f"--repeats takes 1 to {MAX_REPEATS}.")
    if settings.simulate and len(settings.bins) > 1:
        raise InputError("--simulate takes one number of bins at a time.")


def bins_in(text: str) -> tuple[int, ...]:
    """Numbers of bins from text such as "100,1024", in order and without repeats."""
    parts = text.replace(",", " ").split()
    if not 1 <= len(parts) <= MAX_BIN_COUNTS or not all(
        part.isdecimal() and len(part) < 10 and 1 <= int(part) <= MAX_BINS for part in parts
    ):
        raise InputError(
            f"Give up to {MAX_BIN_COUNTS} numbers of bins from 1 to {MAX_BINS}, such as 100,1024."
        )
    return tuple(dict.fromkeys(map(int, parts)))
