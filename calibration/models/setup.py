"""How a study calibrates. A session takes a copy of all this when it is created."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from calibration.science.decoders import PIPELINES
from calibration.science.features.binning import MAX_BINS
from calibration.science.protocols import PROTOCOLS
from calibration.science.protocols.plan import Plan
from studies.errors import InputError
from studies.models import SiteRow, Study, StudyRow, Subject

STATISTICS = [("mean", "Mean"), ("median", "Median")]


def between(low: float, high: float) -> list[Any]:
    return [MinValueValidator(low), MaxValueValidator(high)]


def new_seed() -> int:
    return secrets.randbelow(2**31)


def protocol_choices() -> list[tuple[str, str]]:
    """A function, so that a new protocol needs no migration."""
    return [(name, name) for name in PROTOCOLS]


def pipeline_choices() -> list[tuple[str, str]]:
    return [(name, name) for name in PIPELINES]


class MentalTask(StudyRow):
    class Stimulus(models.TextChoices):
        CROSS = "cross", "A cross to rest the eyes on"
        COLORS = "colors", "Changing grids of coloured rectangles"
        TONE = "tone", "A tone at an unexpected moment"
        DARK = "dark", "Nothing to look at"
        LEFT = "left", "A cross, then an arrow to the left"
        RIGHT = "right", "A cross, then an arrow to the right"

    name = models.SlugField(max_length=40, help_text="Labels its trials in tables and exports.")
    title = models.CharField(max_length=80, help_text="What the participant sees.")
    instructions = models.TextField(max_length=1000, help_text="Shown before each trial.")
    stimulus = models.CharField(
        max_length=12,
        choices=Stimulus,
        default=Stimulus.CROSS,
        help_text="On the screen during a trial.",
    )
    eyes_closed = models.BooleanField(default=False, help_text="Sounds mark the start and end.")
    seconds = models.FloatField(
        default=10,
        validators=between(1, 120),
        help_text="A trial's length, unless the protocol is adaptive.",
    )
    position = models.PositiveSmallIntegerField(
        "order", default=0, help_text="Lower is tried sooner."
    )

    class Meta:
        ordering = ["position", "pk"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="task_name")]

    def __str__(self) -> str:
        return self.name

    def to_json(self) -> dict[str, Any]:
        shown = ("name", "title", "instructions", "stimulus", "eyes_closed")
        return {name: getattr(self, name) for name in shown}


class StudySettings(StudyRow):
    class Press(models.TextChoices):
        OFF = "off", "Not offered"
        AFTER = "after", "Offered after the mental tasks"
        FIRST = "first", "Offered first"

    study = models.OneToOneField(Study, models.CASCADE, related_name="settings")
    protocol = models.CharField(
        max_length=20,
        choices=protocol_choices,
        default="adaptive-2",
    )
    press = models.CharField(
        "the press",
        max_length=8,
        choices=Press,
        default=Press.AFTER,
        help_text="A switch worked by one gesture, such as raising the eyebrows or blinking. It is "
        "a result of its own, and never counts as a calibrated brain switch.",
    )
    arms = models.JSONField("randomise between", default=list, blank=True)
    allocation_seed = models.PositiveIntegerField(
        default=new_seed,
        validators=between(0, 2**31 - 1),
        help_text="The same seed and site short name give the same sequence of protocols.",
    )
    ask_questions = models.BooleanField(
        default=False, help_text="After a session, ask how easy each task was, and about fatigue."
    )
    pipeline = models.CharField(
        max_length=20,
        choices=pipeline_choices,
        default="ensemble",
        help_text="How EEG becomes a decision. Ensemble: log bins, peaks and covariances, weighed "
        "for each person. Default: 40 log bins and LDA. Paper: a linear SVM. "
        "Imagery: spectra of motor channels, t-test selection and the classifier named.",
    )
    threshold = models.FloatField(
        default=Plan.threshold,
        validators=between(0.55, 1),
        help_text="The accuracy on fresh trials that counts as calibrated.",
    )
    short_s = models.FloatField(
        "trial length (s)",
        default=Plan.short_s,
        validators=between(4, 60),
        help_text="Adaptive: used for every task, and adaptive-2 may lengthen it to 8 s. "
        "The other protocols use each task's own length.",
    )
    limit_s = models.FloatField(
        "time limit (s)",
        default=Plan.limit_s,
        validators=between(120, 3600),
        help_text="Adaptive: the most recording that one calibration may take.",
    )
    false_pass = models.FloatField(
        "false-pass budget",
        default=Plan.false_pass,
        validators=between(0.001, 0.2),
        help_text="Adaptive: the most that a person with no usable signal may pass by luck.",
    )
    pooling = models.BooleanField(
        "try a pooled model first",
        default=False,
        help_text="Adaptive: a newcomer first tests a model of the other participants, from all "
        "sites. Your consent text must allow that use of their data. The default text gets a new "
        "version that says so.",
    )
    relearn = models.BooleanField(
        "learn from practice",
        default=Plan.relearn,
        help_text="Update the model after each round of cued practice.",
    )
    recentre = models.BooleanField(
        "re-centre during use",
        default=Plan.recentre,
        help_text="Follow drift without cues. It harms people who mostly choose one side.",
    )
    countdown_s = models.FloatField(
        "countdown (s)",
        default=3,
        validators=between(1, 30),
        help_text="Time to get ready for a trial. Adaptive-2 cuts 3 s or less to at most 2 s "
        "once a task is familiar.",
    )
    rest_s = models.FloatField(
        "rest after a trial (s)",
        default=2,
        validators=between(0, 60),
        help_text="Before the next countdown. Adaptive-2 cuts 2 s or less to at most 1 s "
        "once a task is familiar.",
    )
    offer_simulator = models.BooleanField(
        default=False, help_text="Let a session be run by a simulated person, for trying things."
    )
    compact = models.BooleanField(
        "compact mode",
        default=False,
        help_text="Senders compute the log bins, and raw EEG never leaves the participant's "
        "computer. The data can then be analysed only with these bins, window and hop.",
    )
    bins = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=between(1, MAX_BINS),
        help_text="How many log-spaced bins a spectrum is reduced to. Empty: the pipeline's own.",
    )
    bin_statistic = models.CharField(
        max_length=8, choices=STATISTICS, default="mean", help_text="Of the values within a bin."
    )
    window_s = models.FloatField(
        "window (s)",
        null=True,
        blank=True,
        help_text="The EEG in one spectrum. Empty: the pipeline's own.",
    )
    hop_s = models.FloatField(
        "hop (s)", null=True, blank=True, help_text="Between spectra. Empty: the pipeline's own."
    )
    average = models.CharField(
        max_length=8, choices=STATISTICS, blank=True, help_text="Average each trial's spectra."
    )
    average_s = models.FloatField(
        "average over (s)",
        default=0,
        validators=between(0, 120),
        help_text="The middle of the trial; 0 is all of it.",
    )
    svm_c = models.FloatField(
        "the SVM's C",
        default=100,
        validators=between(1e-6, 1e6),
        help_text="Paper pipeline: lower regularises more.",
    )
    folds = models.PositiveSmallIntegerField(
        default=Plan.folds,
        validators=between(2, 50),
        help_text="Of the cross-validation that ranks pairs.",
    )
    first_tasks = models.PositiveSmallIntegerField(
        default=Plan.first_tasks,
        validators=between(2, 30),
        help_text="Opportunistic: how many tasks it begins with.",
    )
    first_s = models.FloatField(
        "each first task (s)",
        default=Plan.first_s,
        validators=between(1, 1200),
        help_text="Opportunistic: recording of each task that it begins with.",
    )
    next_s = models.FloatField(
        "each further task (s)",
        default=Plan.next_s,
        validators=between(1, 1200),
        help_text="Opportunistic: recording of each task that it adds.",
    )
    test_s = models.FloatField(
        "fresh test, each task (s)",
        default=Plan.test_s,
        validators=between(1, 1200),
        help_text="Opportunistic and exhaustive: new recording that tests the best pair.",
    )
    exhaustive_trials = models.PositiveSmallIntegerField(
        default=Plan.exhaustive_trials,
        validators=between(2, 100),
        help_text="Exhaustive: trials of each task.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "calibration settings"

    def __str__(self) -> str:
        return f"{self.protocol} protocol, {self.pipeline} pipeline"

    def plan(self, tasks: Sequence[MentalTask], seed: int, protocol: str = "") -> Plan:
        tuning = ("bins", "bin_statistic", "window_s", "hop_s", "average", "average_s", "svm_c")
        given = {name: value for name in tuning if (value := getattr(self, name))}
        if self.compact and self.average and "median" in (self.average, self.bin_statistic):
            raise InputError("In compact mode, spectra can be averaged only with means.")
        if self.compact and PIPELINES[self.pipeline].needs_raw:
            raise InputError(
                f"The {self.pipeline} pipeline needs raw EEG, which compact mode never sends."
            )
        shared = {f.name for f in self._meta.fields} & set(Plan.__dataclass_fields__) - {"pipeline"}
        return Plan(
            trial_s={task.name: task.seconds for task in tasks},
            pipeline=replace(PIPELINES[self.pipeline], **given),
            seed=seed,
            protocol=protocol or self.protocol,
            **{name: getattr(self, name) for name in shared - {"protocol"}},
        )


class Allocation(SiteRow):
    """The protocol that chance gave a subject. It holds for all their sessions, at any site."""

    subject = models.OneToOneField(Subject, models.CASCADE, related_name="allocation")
    protocol = models.CharField(max_length=20)
    # The seed and the arms. A change to either starts a new sequence, with a new block.
    scheme = models.CharField(max_length=200)
    position = models.PositiveIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["site", "scheme", "position"], name="allocated_once")
        ]

    def __str__(self) -> str:
        return f"{self.subject}: {self.protocol}"
