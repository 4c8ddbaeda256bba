"""What a new study can begin with: its tasks and settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext_noop

from calibration.models import MentalTask, StudySettings
from studies.consent import DEFAULT_TEXT
from studies.models import ConsentText, Study

# The seven tasks of the calibration paper, the likeliest to work first.
_TASKS = [
    (
        "color",
        gettext_noop("Count colours"),
        gettext_noop(
            "Pick one colour: red, green, blue or yellow, and keep to it every time. "
            "Silently count the rectangles of that colour as the grid changes."
        ),
        "colors",
        False,
    ),
    (
        "breathing",
        gettext_noop("Breathe"),
        gettext_noop(
            "Close your eyes and follow your breath as it goes in and out. Let it come by itself."
        ),
        "dark",
        True,
    ),
    (
        "pass",
        gettext_noop("Your secret thought"),
        gettext_noop(
            "Choose a thought of your own, such as a place or a face, and hold it in mind. "
            "Use the same one every time. Nobody will ask you what it is."
        ),
        "cross",
        False,
    ),
    (
        "sport",
        gettext_noop("Imagine a sport"),
        gettext_noop(
            "Choose one movement from a sport, such as a serve or a swimming stroke. "
            "Feel yourself doing it over and over, without moving."
        ),
        "cross",
        False,
    ),
    (
        "finger",
        gettext_noop("Imagine a finger moving"),
        gettext_noop(
            "Feel your right index finger going up and down, while it really stays still."
        ),
        "cross",
        False,
    ),
    (
        "song",
        gettext_noop("Sing in your head"),
        gettext_noop(
            "Choose a song or a passage that you know well, the same one every time. "
            "Sing or recite it in your head, with your lips and tongue still."
        ),
        "cross",
        False,
    ),
    (
        "audio",
        gettext_noop("Listen for a tone"),
        gettext_noop(
            "Close your eyes and listen closely for one short, high tone. "
            "Keep listening after it, until the falling chime."
        ),
        "tone",
        True,
    ),
]


def default_tasks() -> list[MentalTask]:
    fields = ("name", "title", "instructions", "stimulus", "eyes_closed")
    return [
        MentalTask(position=position, **dict(zip(fields, task, strict=True)))
        for position, task in enumerate(_TASKS, 1)
    ]


def imagery_tasks() -> list[MentalTask]:
    instructions = gettext_noop(
        "Rest your eyes on the cross. When an arrow appears, feel the hand on that side opening "
        "and closing until the arrow goes. Keep both hands still."
    )
    titles = {"left": gettext_noop("Left hand"), "right": gettext_noop("Right hand")}
    return [
        MentalTask(
            name=f"{side}_hand",
            title=title,
            instructions=instructions,
            stimulus=side,
            seconds=4,
            position=position,
        )
        for position, (side, title) in enumerate(titles.items(), 1)
    ]


@dataclass(frozen=True)
class Template:
    label: str
    tasks: Callable[[], list[MentalTask]]
    settings: dict[str, Any]


TEMPLATES = {
    "thoughts": Template("Seven mental tasks, for any headset", default_tasks, {}),
    "imagery": Template(
        "Motor imagery of the left and right hand, for a multi-channel headset",
        imagery_tasks,
        {
            "protocol": "exhaustive",
            "exhaustive_trials": 20,
            "pipeline": "imagery-lda",
            "countdown_s": 3,
            "rest_s": 6,
        },
    ),
}


def fill_in_defaults(study: Study, template: str = "thoughts") -> None:
    StudySettings.objects.get_or_create(TEMPLATES[template].settings, study=study)
    if not MentalTask.objects.filter(study=study).exists():
        for task in TEMPLATES[template].tasks():
            task.study = study
            task.save()
    if not ConsentText.objects.filter(study=study).exists():
        ConsentText.objects.create(study=study, version=1, text=DEFAULT_TEXT)
