"""The gestures that a press can be made of."""

from dataclasses import dataclass

from django.utils.translation import gettext_noop

from calibration.models import Drive, Session, StudySettings


@dataclass(frozen=True)
class Gesture:
    """`detector` is "hold" or "learned". With no `drive`, the person's signal decides that."""

    title: str
    instructions: str
    detector: str
    drive: str = ""
    eyes_closed: bool = False


BUILT_IN = {
    "eyebrows": Gesture(
        gettext_noop("Raise your eyebrows"),
        gettext_noop("Raise them firmly, as if in surprise, and keep them up."),
        "hold",
        Drive.MUSCLE,
    ),
    "jaw": Gesture(
        gettext_noop("Clench your jaw"),
        gettext_noop("Press your back teeth together, firmly but not so that it hurts."),
        "hold",
        Drive.MUSCLE,
    ),
    "blink": Gesture(
        gettext_noop("Blink steadily"),
        gettext_noop("Blink again and again, about twice a second."),
        "learned",
        Drive.EYES,
    ),
    "eyes_closed": Gesture(
        gettext_noop("Close your eyes"),
        gettext_noop("Close them gently, and keep them closed."),
        "learned",
        Drive.EYES,
        eyes_closed=True,
    ),
}


def offer_of(session: Session) -> str:
    """When its study offered the press. Sessions from before there was one have it off."""
    return str(session.presentation.get("press", StudySettings.Press.OFF))


def gestures_of(session: Session) -> dict[str, Gesture]:
    """Any of its tasks can be one. A replay can do nothing but the tasks that it holds."""
    if offer_of(session) == StudySettings.Press.OFF:
        return {}
    tasks = {
        task["name"]: Gesture(
            task["title"],
            task["instructions"],
            "learned",
            Drive.EYES if task["eyes_closed"] else "",
            task["eyes_closed"],
        )
        for task in session.presentation["tasks"]
    }
    is_replay = session.feed.stream is not None and session.feed.stream.source == "replay"
    return tasks if is_replay else BUILT_IN | {n: g for n, g in tasks.items() if n not in BUILT_IN}
