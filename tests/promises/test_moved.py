"""released_names.txt lists what the science, the sources and the readers defined in format 1."""

import inspect
import subprocess
import sys
import warnings
from pathlib import Path
from pkgutil import resolve_name

import pytest

from tests.conftest import ROOT

RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()


def fault_in(name, *parameters):
    try:
        thing = resolve_name(name)
    except (ImportError, AttributeError) as error:
        return f"{name}: {error}"
    now = list(inspect.signature(thing).parameters.values()) if parameters else []
    kept, added = now[: len(parameters)], now[len(parameters) :]
    if [p.name for p in kept] != list(parameters) or any(p.default is p.empty for p in added):
        return f"{name} took {parameters}, and now takes {now}"
    return None


def test_every_released_function_class_and_method_is_there_with_its_arguments():
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        assert list(filter(None, (fault_in(*line.split()) for line in RELEASED))) == []


@pytest.mark.parametrize(
    ("program", "new"),
    [
        ("from calibration.science.decoding import fit", "decoders.model.fit"),
        ("from calibration.science import lda; lda.solve", "decoders.lda.solve"),
        ("from calibration.science.switch import Attempt", "switch.choice.Attempt"),
        ("import devices.sources.population as p; p.draw", "simulator.population.draw"),
        ("from devices.readers.exports.muse import *; read", "formats.muse.read"),
    ],
)
def test_an_old_import_works_in_a_fresh_program_and_names_the_new_place(program, new):
    command = [sys.executable, "-c", f"{program}; import sys; assert 'django' not in sys.modules"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "DeprecationWarning" in done.stderr
    assert new in done.stderr


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from calibration.science.decoding import nothing  # noqa: F401
