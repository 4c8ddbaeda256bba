"""Selections a character with the page's own speller, run under Node, by the switch alone.

BENCH_PHRASES names a file with one phrase a line, in the language BENCH_LANGUAGE (en or de).
"""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from calibration.science.switch.words import commonest

SCRIPT = Path(__file__).resolve().parents[1] / "frontend" / "tests" / "speller-bench.ts"
WRONG = (0, 0.1, 0.25)
# Each figure is taken over at least this many characters, by as many people as that needs.
CHARACTERS, FEWER = 6000, 1000
LETTERS = {"en": "abcdefghijklmnopqrstuvwxyz", "de": "abcdefghijklmnopqrstuvwxyzäöüß"}
OTHER_KEYS = " '-,.?0123456789"
PHRASES = {
    "en": [
        "could you open the window",
        "my left arm hurts",
        "i would like some tea",
        "what time is it",
        "please call my sister",
        "the light is too bright",
        "i slept well last night",
        "when does the doctor come",
        "put the radio on",
        "it is good to see you",
        "can we go outside later",
        "move my pillow a little",
    ],
    "de": [
        "kannst du das fenster öffnen",
        "mein linker arm tut weh",
        "ich möchte einen tee",
        "wie spät ist es",
        "bitte ruf meine schwester an",
        "das licht ist zu hell",
        "ich habe gut geschlafen",
        "wann kommt der arzt",
        "mach das radio an",
        "schön dich zu sehen",
        "können wir später nach draußen",
        "mein kissen liegt schlecht",
    ],
}
NAMES = ["reykjavik", "oaxaca", "kyiv", "room 407", "12.50"]


words_of = cache(commonest)


def measure(language, phrases, characters, method="choice", command=None, takes_words=True):
    how = {"method": method, "command": command, "takes_words": takes_words}
    job = {
        "letters": LETTERS[language],
        "words": words_of(language),
        "phrases": phrases,
        "people": -(-characters // len("".join(phrases))),
        "conditions": [{"wrong": wrong, **how} for wrong in WRONG],
    }
    node = [Path(sys.executable).with_name("node"), SCRIPT]
    return json.loads(subprocess.check_output(node, input=json.dumps(job), text=True))


def read_phrases(path, language):
    try:
        lines = Path(path).read_text("utf-8-sig").lower().splitlines()
    except (OSError, UnicodeError) as error:
        sys.exit(f"BENCH_PHRASES cannot be read: {error}")
    phrases = [" ".join(line.split()) for line in lines if line.strip()]
    if not phrases:
        sys.exit("BENCH_PHRASES holds no phrase.")
    if missing := set("".join(phrases)) - set(LETTERS[language] + OTHER_KEYS):
        sys.exit(f"The speller has no key for {' '.join(sorted(missing))} in BENCH_PHRASES.")
    return phrases


def run() -> dict[str, object]:
    language, path = os.environ.get("BENCH_LANGUAGE", "en"), os.environ.get("BENCH_PHRASES")
    if language not in LETTERS:
        sys.exit(f"BENCH_LANGUAGE must be one of {', '.join(LETTERS)}.")
    phrases = read_phrases(path, language) if path else PHRASES[language]
    rows = {
        "a choice or two presses": measure(language, phrases, CHARACTERS),
        "and then Speak": measure(language, phrases, FEWER, command="speak"),
        "never taking a word": measure(language, phrases, FEWER, takes_words=False),
        "names and numbers": measure(language, NAMES, FEWER // 2),
        "one press, scanning": measure(language, phrases, FEWER, method="scanning"),
    }
    print("Selections a character (commands by accident a phrase), by share of wrong selections")
    print(" " * 24, *(f"{wrong:>14.0%}" for wrong in WRONG))
    for name, row in rows.items():
        print(f"{name:24}", *(f"{one['selections']:7.2f} ({one['accidents']:.2f})" for one in row))
    main = zip(WRONG, rows["a choice or two presses"], strict=True)
    return {"selections_a_character": {f"{w}": round(one["selections"], 2) for w, one in main}}
