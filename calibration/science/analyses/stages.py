"""Runs any analysis in steps of one person each. The command and the admin's jobs share it.

A step leaves its result in a folder, as JSON and arrays. So steps can run in any process, and a
run that was interrupted goes on from the files that are there.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from calibration.science.analyses import ANALYSES, module_of, spectra_cache, statistics
from calibration.science.analyses.parts import Row, Settings, Shared
from calibration.science.people import Person, with_shuffled_labels
from studies.errors import InputError

# A number is the seed of a simulated person.
Someone = Person | int


class NobodyLeft(InputError):
    """Every person was left out. `excluded` holds each one's subject and reason."""

    def __init__(self, excluded: list[Row]) -> None:
        super().__init__("Nobody in these recordings can be analysed.")
        self.excluded = excluded


@dataclass(frozen=True)
class Run:
    """One analysis of these subjects, whose progress is the files in `folder`."""

    name: str
    settings: Settings
    subjects: tuple[str, ...]
    folder: Path
    with_chance: bool = False

    @property
    def module(self) -> ModuleType:
        """The analysis's functions, as `parts` lists them."""
        return module_of(self.name, self.settings)

    @property
    def stages(self) -> list[str]:
        """Those of "share", "row" and "time" that it has. Everyone ends one before the next."""
        return [s for s in ("share", "row", "time") if s == "row" or hasattr(self.module, s)]

    def remaining(self) -> list[tuple[str, int]]:
        """The (stage, person's index) steps with no result yet, in the order to run them."""
        steps = ((stage, index) for stage in self.stages for index in range(len(self.subjects)))
        return [step for step in steps if not self._path(*step).exists()]

    def step(self, stage: str, numbered: tuple[int, Someone]) -> None:
        """Runs one stage for an (index, person), and keeps its result or why they are left out."""
        index, someone = numbered
        found: Row | InputError = {}
        if not any("reason" in self._result(earlier, index) for earlier in self.stages):
            work = {"share": self._share, "row": self._row, "time": self._time}[stage]
            found = result_or_error(partial(work, index), someone)
            spectra_cache.forget()
        self.keep(stage, index, {"reason": str(found)} if isinstance(found, InputError) else found)

    def keep(self, stage: str, index: int, result: Row) -> None:
        """Writes a step's result whole or not at all, which marks the step as done."""
        unfinished = self._path(stage, index, ".part")
        unfinished.write_text(_json(result), encoding="utf-8")
        unfinished.replace(self._path(stage, index))

    def report(self) -> Row:
        """The rows, their summary, who was left out and the data's SHA-256, as JSON data.

        Raises NobodyLeft if there is no row.
        """
        results, excluded = [], []
        for index, subject in enumerate(self.subjects):
            found: Row = {}
            for stage in self.stages:
                found = _merged(found, self._result(stage, index))
            if "reason" in found:
                excluded.append({"subject": subject, "reason": found["reason"]})
            else:
                results.append(found)
        if not results:
            raise NobodyLeft(excluded)
        rows = [found["row"] for found in results]
        hashes = "".join(sorted(found["hash"] for found in results))
        report = {
            "analysis": self.name,
            "subjects": rows,
            "summary": self.module.summary(rows, self.settings),
            "excluded": excluded,
            "settings": asdict(self.settings),
            "version": metadata.version("bciweb"),
            "data_hash": hashlib.sha256(hashes.encode()).hexdigest(),
        }
        if self.with_chance:
            ours = [self.module.held_out(row) for row in rows]
            chance = [found.get("chance") for found in results]
            report["held_out"] = statistics.over_people(ours)
            report["chance"] = statistics.over_people(chance) | {
                "seed": self._shuffled.shuffle_labels,
                "against": statistics.paired(ours, chance),
            }
        return dict(json.loads(_json(report)))

    @property
    def _shuffled(self) -> Settings:
        given = self.settings.shuffle_labels
        return replace(self.settings, shuffle_labels=self.settings.seed if given is None else given)

    def _share(self, index: int, someone: Someone) -> Row:
        self._keep_shared(index, someone, self.settings)
        if self.with_chance and self._shuffled != self.settings:
            with suppress(InputError):
                self._keep_shared(index, someone, self._shuffled)
        return {}

    def _keep_shared(self, index: int, someone: Someone, settings: Settings) -> None:
        arrays = self.module.share(self._prepared(someone, settings), settings)
        # As a list, since a name may be one that numpy's format cannot hold.
        np.savez(self._arrays(index, settings), *arrays.values(), names=np.array(list(arrays)))

    def _row(self, index: int, someone: Someone) -> Row:
        row = self._row_with(someone, self.settings)
        if self.with_chance and hasattr(self.module, "for_report"):
            person = self._prepared(someone, self.settings)
            row |= self.module.for_report(person, self.settings, row)
        found = {"row": row, "hash": _hash(someone)}
        if self.with_chance:
            with suppress(InputError):
                found["chance"] = self._chance(someone, row)
        return found

    def _chance(self, someone: Someone, row: Row) -> Any:
        settings = self._shuffled
        if settings == self.settings:
            return self.module.held_out(row)
        if isinstance(someone, Person) and hasattr(self.module, "chance"):
            person = self._prepared(someone, settings)
            return self.module.chance(person, settings, self._shared(settings))
        return self.module.held_out(self._row_with(someone, settings))

    def _row_with(self, someone: Someone, settings: Settings) -> Any:
        if isinstance(someone, int):
            return self.module.simulate(someone, settings)
        return self.module.row(self._prepared(someone, settings), settings, self._shared(settings))

    def _time(self, index: int, someone: Someone) -> Row:
        return {"row": self.module.time(self._prepared(someone, self.settings), self.settings)}

    def _prepared(self, person: Someone, settings: Settings) -> Person:
        assert isinstance(person, Person)
        if ANALYSES[self.name].uses_windows:
            person = person.usable_by(settings.pipeline_or())
        if not ANALYSES[self.name].continuous:
            person.require_a_pair()
        seed = settings.shuffle_labels
        return person if seed is None else with_shuffled_labels(person, seed)

    def _shared(self, settings: Settings) -> "_SharedFiles":
        sharers = self.subjects if "share" in self.stages else ()
        paths = {subject: self._arrays(i, settings) for i, subject in enumerate(sharers)}
        return _SharedFiles({subject: path for subject, path in paths.items() if path.exists()})

    def _arrays(self, index: int, settings: Settings) -> Path:
        return self._path("true" if settings.shuffle_labels is None else "shuffled", index, ".npz")

    def _path(self, stage: str, index: int, suffix: str = ".json") -> Path:
        return self.folder / f"{stage}-{index}{suffix}"

    def _result(self, stage: str, index: int) -> Row:
        path = self._path(stage, index)
        return dict(json.loads(path.read_text(encoding="utf-8"))) if path.exists() else {}


class _SharedFiles(Mapping[str, Shared]):
    """Reads a person's arrays when they are first asked for."""

    def __init__(self, paths: dict[str, Path]) -> None:
        self._paths = paths
        self._read: dict[str, Shared] = {}

    def __getitem__(self, subject: str) -> Shared:
        if subject not in self._read:
            with np.load(self._paths[subject], allow_pickle=False) as file:
                names = file["names"].tolist()
                self._read[subject] = {name: file[f"arr_{i}"] for i, name in enumerate(names)}
        return self._read[subject]

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def analyse(
    name: str,
    people: Sequence[Someone],
    settings: Settings,
    with_chance: bool = False,
    watch: Callable[[Iterable[object], str, int], Iterable[object]] = lambda steps, *_: steps,
) -> Row:
    """A whole run, on all cores. `watch` wraps each stage's steps, to show progress."""
    subjects = tuple(f"simulated {p}" if isinstance(p, int) else p.subject for p in people)
    numbered = list(enumerate(people))
    with TemporaryDirectory(prefix="bciweb-") as folder:
        run = Run(name, settings, subjects, Path(folder), with_chance)
        for stage in run.stages:
            step = partial(run.step, stage)
            steps = map(step, numbered) if stage == "time" else map_in_parallel(step, numbered)
            list(watch(steps, stage, len(people)))
        return run.report()


def _hash(someone: Someone) -> str:
    if isinstance(someone, int):
        return str(someone)
    digest = hashlib.sha256()
    labelled = [(trial.task, trial.signal) for trial in someone.trials]
    for task, signal in labelled + [("", one.signal) for one in someone.recordings]:
        digest.update(_json([task, float(signal.layout.rate_hz)]).encode())
        digest.update(_json(signal.layout.channels).encode())
        for values in (signal.values, signal.contact, signal.gaps):
            digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()


def _merged(first: Row, second: Row) -> Row:
    both = (k for k in second if isinstance(first.get(k), dict) and isinstance(second[k], dict))
    return first | second | {key: _merged(first[key], second[key]) for key in both}


def _json(value: object) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


Item = TypeVar("Item")
Result = TypeVar("Result")


def map_in_parallel(
    work: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result | InputError]:
    """Each item's `result_or_error`, in order, computed on all cores."""
    jobs = Parallel(max(1, min(cpu_count(), len(items))), return_as="generator", max_nbytes=None)
    yield from jobs(delayed(result_or_error)(work, item) for item in items)


def result_or_error(work: Callable[[Item], Result], item: Item) -> Result | InputError:
    """`work(item)` on one thread. An InputError is returned, so that other people go on."""
    try:
        # Threads would change the order of sums, and with it the last digits.
        with threadpool_limits(1):
            return work(item)
    except InputError as error:
        return error
