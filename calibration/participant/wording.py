"""The words of a session that are not in a template, in the language of the request."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.utils.translation import get_language, gettext, to_locale

from calibration.enrolment.study_templates import TEMPLATES
from calibration.models import Session
from calibration.sessions.gestures import BUILT_IN

LOCALE = Path(__file__).resolve().parent.parent / "locale"


def script_messages() -> dict[str, str]:
    """What frontend/pages/language.ts looks up. bciweb/bundle.py writes it."""
    path = LOCALE / to_locale(get_language() or "en") / "LC_MESSAGES" / "script.json"
    return json.loads(path.read_bytes()) if path.exists() else {}


def tasks_of(session: Session) -> list[dict[str, Any]]:
    """A study's own words stay as they were written."""
    tasks = [task for template in TEMPLATES.values() for task in template.tasks()]
    ours = {text for task in tasks for text in (task.title, task.instructions)}
    return [
        task | {key: gettext(task[key]) for key in ("title", "instructions") if task[key] in ours}
        for task in session.presentation["tasks"]
    ]


def gestures() -> list[dict[str, Any]]:
    """The built-in ones. The page knows a session's tasks, which can be gestures too."""
    return [
        asdict(one)
        | {"name": name, "title": gettext(one.title), "instructions": gettext(one.instructions)}
        for name, one in BUILT_IN.items()
    ]


def titles_of(session: Session) -> dict[str, str]:
    return {task["name"]: task["title"] for task in tasks_of(session)}
