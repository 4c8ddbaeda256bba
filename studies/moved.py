"""Released import paths that have moved. They keep working, with a DeprecationWarning."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_S, _R = "calibration.science", "devices.readers"

# From a package to a package: the modules that went, each as `name` or `old>new`.
# A module that was split has a row for each place that holds some of its names.
_MODULES = [
    (_S, f"{_S}.features", "artefacts binning electrodes imagery spectra pipeline>log_bins"),
    (_S, f"{_S}.features", "imagery_pipeline>imagery imagery_pipeline>log_bins"),
    (_S, f"{_S}.decoders", "classifiers estimators evaluation lda pooled decoding>model"),
    (_S, f"{_S}.decoders", "decoding>selection adapting>adaptation adapting>linear"),
    (_S, f"{_S}.switch", "switch>choice live>view live_batch>view"),
    (_S, f"{_S}.protocols", "plan running>engine replay>trial_supply sequential>sequential_test"),
    (_S, f"{_S}.analyses", "attributes parallel>stages reports>report"),
    (_S, _S, "pipeline>decoders"),
    (f"{_S}.protocols", f"{_S}.protocols", "notebook>state"),
    (f"{_S}.analyses", f"{_S}.analyses", "svm_timing>resolution drift_report>drift"),
    (f"{_S}.analyses", f"{_S}.analyses", "runner>stages sharing>spectra_cache"),
    # A pickled result names its class's module.
    ("bciweb.notebook", "bciweb.notebook", "_recording>recording _analysis>analysis"),
    (f"{_S}.reports", f"{_S}.analyses.report", "content drawing marks page"),
    ("devices", "devices", "sources>headsets"),
    ("devices.sources", "devices.headsets", "connector cycle headset lsl lsl_description>lsl"),
    ("devices.sources", "devices.headsets", "ports serial_port stamps"),
    ("devices.sources", "devices.simulator", "playback population profiles simulator>person"),
    (_R, _R, "formats>registry exports>formats"),
    (_R, f"{_R}.formats", "brainvision capture columns edf edf_timeline>edf eegid indra"),
    (_R, f"{_R}.formats", "mindwavelsl neurosky table xdf xdf_chunks exports>neuroview"),
    (_R, f"{_R}.text", "clock delimited numbers sparse sparse>delimited"),
    (f"{_R}.exports", f"{_R}.formats", "brainflow connector muse neuroview openbci openvibe"),
    (f"{_R}.exports", f"{_R}.formats", "neuroview_quality>neuroview"),
    (f"{_R}.exports", f"{_R}.text", "pace sheet sheet>parser events>sheet"),
    # These need Django, but the manual named them.
    ("calibration", "calibration.sessions", "stored>recordings"),
    ("calibration.participant", "calibration.enrolment", "withdrawal"),
]
# An old dotted name: the new one, or what does its job.
_NAMES: dict[str, str | Callable[..., Any]] = {
    f"{_S}.imagery_pipeline.STUDY_PIPELINES": f"{_S}.decoders.PIPELINES",
    f"{_S}.imagery_pipeline.rows_at": lambda pipeline, signal, starts: pipeline.rows_at(
        signal, starts
    ),
    f"{_S}.imagery_pipeline.channels_read": lambda pipeline, layout: pipeline.channels_read(layout),
    f"{_S}.analyses.parts.Pool": f"{_S}.analyses.parts.SharedBySubject",
    f"{_S}.analyses.svm_timing.measure": f"{_S}.analyses.resolution.time_svm",
    f"{_S}.parallel.attempt": f"{_S}.analyses.stages.result_or_error",
    f"{_S}.parallel.each": f"{_S}.analyses.stages.map_in_parallel",
    f"{_S}.live_batch.BatchedView": f"{_S}.switch.view.LiveView",
    f"{_S}.protocols.notebook.Notebook": f"{_S}.protocols.state.ProtocolState",
    "devices.sources.serial_port.Model": "devices.headsets.serial_port.HeadsetModel",
    "devices.sources.stamps.Stamps": "devices.headsets.stamps.LossFinder",
    f"{_R}.exports.pace.Stamps": f"{_R}.text.pace.ArrivalTimes",
}

PLACES: dict[str, list[str]] = {}
for _old, _new, _modules in _MODULES:
    for _before, _, _after in (module.partition(">") for module in _modules.split()):
        PLACES.setdefault(f"{_old}.{_before}", []).append(f"{_new}.{_after or _before}")


def _find(old: str, name: str) -> Any:
    """A name of the old module, or AttributeError."""
    dotted, own_path = f"{old}.{name}", vars(sys.modules[old]).get("__path__", [])
    if name == "__all__":
        now = [n for new in PLACES.get(old, [old]) for n in vars(import_module(new)) if n[0] != "_"]
        return now + [n.rpartition(".")[2] for n in _NAMES if n.rpartition(".")[0] == old]
    # A submodule is left to the import system, which asks for the attribute first.
    if name[:2] != "__" and dotted not in PLACES and not PathFinder.find_spec(dotted, own_path):
        renamed = _NAMES.get(dotted)
        if callable(renamed):
            return _warned(dotted, "a method of Pipeline", renamed)
        for new in [renamed] if renamed else [f"{place}.{name}" for place in PLACES.get(old, [])]:
            place, _, attribute = new.rpartition(".")
            if hasattr(module := import_module(place), attribute):
                return _warned(dotted, new, getattr(module, attribute))
    raise AttributeError(f"module {old!r} has no attribute {name!r}")


def _warned(old: str, new: str, thing: Any) -> Any:
    warnings.warn(f"{old} is now {new}.", DeprecationWarning, stacklevel=3)
    return thing


class _Finder:
    """Asked last, so only for a module that has no file."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in PLACES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        keep_old_names(module.__name__)


def keep_old_names(package: str) -> None:
    """Call it in a module that stands where a released one stood, and has lost a name."""
    vars(sys.modules[package])["__getattr__"] = partial(_find, package)


def keep_old_paths() -> None:
    """Call it before any module that has moved can be asked for."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.append(_Finder())
