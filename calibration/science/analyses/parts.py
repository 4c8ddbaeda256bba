"""What an analysis is made of. Each is a module of this package, with:

- `row(person, settings, pool) -> Row`: one person's results as JSON data, or an InputError that
  says why they are left out.
- `summary(rows, settings) -> Row`
- `sections(report) -> list[Section]`: its tables and figures, for the terminal and the page alike.
- `methods(settings) -> str`: a paragraph for a paper.
- `held_out(row) -> float | None`: the person's accuracy on data that chose nothing. With shuffled
  labels this is the report's chance level. Optionally, `chance(person, settings, pool)` gives the
  same value more cheaply than a whole row does.
- Optionally `share(person, settings) -> Shared`: arrays that the other people's rows get in `pool`.
- Optionally `time(person, settings) -> Row`: merged into the row, and run with nothing beside it.
- Optionally `for_report(person, settings, row) -> Row`: costly extras, merged in for a report only.
- Optionally `simulate(seed, settings) -> Row`: the row of a simulated person.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import NDArray

from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import decoder_of
from calibration.science.features.log_bins import Pipeline
from studies.moved import keep_old_names

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

Row = dict[str, Any]
Shared = dict[str, NDArray[Any]]
# By subject, with the person's own entry among them.
SharedBySubject = Mapping[str, Shared]


@dataclass(frozen=True)
class Settings:
    """One field for each option of `bciweb analyze`. Empty means the analysis's own default."""

    pipeline: str | None = None
    seed: int = 0
    shuffle_labels: int | None = None
    simulate: int | None = None
    protocol: str | None = None
    bins: tuple[int, ...] = ()
    repeats: int | None = None
    pool_by: str | None = None
    pooled_split: bool = False
    task: str | None = None
    gesture: str | None = None

    @classmethod
    def from_json(cls, stored: Row) -> Self:
        """The settings from the dictionary that a report or a job keeps."""
        fields: Row = stored | {"bins": tuple(stored.get("bins", ()))}
        return cls(**fields)

    def pipeline_or(self, usual: str = "default") -> Pipeline:
        """The pipeline that was asked for, or else the one named `usual`."""
        return PIPELINES[self.pipeline or usual]


@dataclass(frozen=True)
class Section:
    """A table, its notes and figure. `name` names its files. Cells are text, numbers or None."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()
    draw: Callable[["SubFigure"], None] | None = None
    size_inches: tuple[float, float] = (7, 3.6)
    in_terminal: bool = True


def in_words(pipeline: Pipeline) -> str:
    """The pipeline's features and decoder, as a phrase for a methods paragraph."""
    return f"{pipeline.in_words()}, classified by {decoder_of(pipeline).in_words(pipeline)}"


keep_old_names(__name__)
