"""Every table's columns, in order. The writers take their headers from here."""

from collections.abc import Iterator

WHOSE = {
    "subject": "The participant's code.",
    "session": "The session's id.",
    "source": "Where the signal came from: headset, file, simulator (made up) or replay.",
}
IN_TRIAL = {"trial": "The id of the kept trial, if any.", "task": "That trial's task."}
RANGE = {"start": "Its first sample, counted from 0.", "stop": "One past its last sample."}
DRIVE = {"drive": "What works it: mental, eyes or muscle. Only a mental pair is a brain switch."}
QUESTION = {
    "questionnaire": "The name that all its versions share.",
    "version": "The questionnaire's version.",
    "question": "The question's name.",
    "wording": "The question, as this version asks it.",
}

TABLES = {
    "subjects": {
        "subject": WHOSE["subject"],
        "sites": "The exported sites at which they are enrolled, with spaces between.",
        "source": "The sources of their sessions, with spaces between.",
        "sessions": "How many of their sessions are in this export.",
        "arm": "The protocol that chance gave them. Empty if they were not randomised.",
        "enrolled_at": "When they were enrolled, in UTC (ISO 8601).",
        "status": "active, declined (consent) or stopped. Whoever withdrew is only in flow.csv.",
        "stopped_at": "When they stopped taking part and left their data in, in UTC.",
        "stop_reason": "Why, if they said.",
    },
    "attributes": {
        "subject": WHOSE["subject"],
        "name": "An attribute, such as a column kept from the enrolment spreadsheet.",
        "value": "Its text for this participant.",
    },
    "sessions": WHOSE
    | {
        "site": "The site's short name.",
        "kind": "calibration, open or imported.",
        "state": "How it ended, or where it stood at the export.",
        "excluded": "1 if a researcher left it out of analyses, else 0.",
        "excluded_reason": "Why.",
        "protocol": "The calibration protocol.",
        "started_at": "When it began, in UTC (ISO 8601).",
        "device": "The headset, as its sender named it.",
        "signal_kind": "raw, spectra or bins (compact mode).",
        "rate_hz": "The stated sampling rate.",
        "unit": "The unit of the raw samples.",
        "samples": "The stream's length in samples.",
        "recorded_s": "Seconds of trials that the protocol used.",
        "first_task": "The first task of the pair in the last fresh test.",
        "second_task": "The second task of that pair.",
        "accuracy": "In the last fresh test, from 0 to 1. After adaptive-2 passes: that to expect.",
        "accuracy_low": "The lower end of its interval.",
        "accuracy_high": "The upper end of its interval.",
        "test_trials": "The trials in that test.",
        "model": "The id of the model that took that test.",
        "current_model": "The id of the model that the session keeps. Its score is in models.csv.",
        "drive": "What works the pair: mental, eyes or muscle. Only mental is a brain switch.",
        "press": "passed, untested or failed, if a press was tried. It is no part of state.",
        "visit": "The visit that it belongs to, if any.",
        "amendment": "The amendment that it ran under: 0 as locked, and empty before the lock.",
    },
    "trials": WHOSE
    | {
        "trial": "The trial's id.",
        "task": "The task's name.",
        "role": "train or test in a calibration.",
        "state": "kept, or why the attempt was set aside.",
        "group": "Trials that share it are pieces of one recording. Never split them in a test.",
    }
    | RANGE
    | {"seconds": "Its length."},
    "events": WHOSE
    | {"event": "BAD_gap (signal is missing just before start), BAD_contact or tag."}
    | RANGE
    | {"detail": "A gap's cause, the poor-signal value (200 is off the head), or a tag's text."},
    "pair_scores": WHOSE
    | {
        "step": "The protocol's step. Empty, like session, for all of a person's imported trials.",
        "first_task": "The first task of the pair.",
        "second_task": "The second task of the pair.",
        "score": "Cross-validated on whole trials, 0 to 1. The best of several is optimistic.",
        "trials": "How many trials were at hand, over all tasks.",
    },
    "models": WHOSE
    | {
        "model": "The model's id. Its file is models/<id>.json.",
        "origin": "fitted, pooled, recalled, relearned or recentred.",
        "first_task": "Chosen by a decision value of 0 or less.",
        "second_task": "Chosen by a decision value above 0.",
        "calibrated": "1 if it counts as calibrated, else 0.",
        "accuracy": "On later trials, from 0 to 1. If it passed adaptive-2: that to expect.",
        "test_trials": "How many such trials.",
    }
    | DRIVE,
    "presses": WHOSE
    | {
        "round": "The id of this calibration of a press.",
        "switch": "Which of a person's two switches it is for: 0 or 1.",
        "task": "The gesture.",
    }
    | DRIVE
    | {
        "outcome": "passed, untested, failed, confused (with the other gesture) or poor_signal.",
        "in_use": "1 if the switch runs with its model, else 0.",
        "sensitivity": "In use: low, normal or high. The fresh test is at normal.",
        "model": "The model's id. Its file is presses/<id>.json.",
        "cued": "The gestures asked for in the fresh test.",
        "hits": "How many of them pressed.",
        "median_delay_s": "From the cue to the press, over the hits.",
        "false_presses": "Presses during the test's idle time.",
        "idle_s": "That idle time. It is too short to give a rate an hour.",
    },
    "press_cues": WHOSE
    | {
        "round": "The id of the press's round.",
        "activity": "What was asked for: gesture, rest, read or talk.",
        "role": "train or test.",
    }
    | RANGE,
    "answers": WHOSE
    | {
        "question": "ease (of a task) or fatigue.",
        "task": "The task that was rated.",
        "rating": "1 to 5: very hard to very easy, or not at all tired to very tired.",
    },
    "practice": WHOSE
    | {
        "round": "The practice round's id.",
        "model": "The id of the model in use.",
        "level": "The round's setting for speed against errors.",
    }
    | RANGE
    | {
        "seconds": "The time taken, with the pause before it.",
        "cue": "The task that was asked for.",
        "choice": "The task that the switch chose. Empty if it chose none.",
        "reason": "How the trial ended.",
    },
    "practice_rounds": WHOSE
    | {
        "round": "The practice round's id.",
        "rest_s": "Seconds of rest after its cued trials.",
        "rest_selections": "Selections made by mistake during that rest.",
    },
    "consents": {
        "subject": WHOSE["subject"],
        "version": "The version of the consent text.",
        "decision": "agreed or declined.",
        "date": "The date on the paper, or else the day in UTC.",
        "method": "screen or paper.",
        "taken_by": "Who took it on paper.",
        "recorded_at": "When it was stored, in UTC.",
        "language": "The language of the page.",
    },
    "flow": {
        "stage": "enrolled is the sum of withdrawn, declined, stopped_early, no_tasks, not_begun "
        "and began. began is excluded, under_way and analysed. analysed is calibrated, "
        "not_calibrated and unfinished, and also the sum of each later visit's four stages. "
        "stopped_later is those of began who have stopped, or declined a new consent text.",
        "arm": "The allocated protocol. Empty for those who have none.",
        "site": "The short name of the first exported site that enrolled them.",
        "count": "How many people. Those who withdrew count too.",
        "visit": "The visit's name, for a stage that is of one.",
        "data": "Whether the stages count simulated or replayed sessions.",
    },
    "visits": {
        "subject": WHOSE["subject"],
        "visit": "The visit's name.",
        "day": "Its planned day, counted from their first visit.",
        "opens": "The first day of its window, once that is known.",
        "closes": "The last day of its window.",
        "status": "done, upcoming, due, overdue or missed, by the calendar on the day of the "
        "export. subjects.csv says who has stopped or declined, and is no longer expected.",
        "done_on": "The site's date when its first session was completed.",
    },
    "questionnaires": QUESTION
    | {
        "title": "The questionnaire's title.",
        "moment": "enrolment, before or after a session, or never.",
        "kind": "choice, scale, number or text.",
        "required": "1 if it must be answered, else 0.",
        "labels": "A choice's options, or the words at a scale's ends, one on each line.",
        "lowest": "The lowest answer allowed.",
        "highest": "The highest answer allowed.",
    },
    "responses": WHOSE
    | {"session": "The session's id. Empty, like source, for a questionnaire of enrolment."}
    | QUESTION
    | {"answer": "Empty if it was left out.", "answered_at": "When, in UTC."},
    "corrections": {
        "subject": WHOSE["subject"],
        "at": "When it was made, in UTC.",
        "author": "The login that made it.",
        "what": "code, an attribute's name, a session, its visit, a consent or answers.",
        "old": "The value before.",
        "new": "The value after.",
        "reason": "Why.",
    },
    "amendments": {
        "amendment": "Its number. 0 is the locking of the protocol.",
        "at": "When it was made, in UTC.",
        "author": "The login that made it.",
        "reason": "Why.",
        "setting": "What changed. An amendment has a row for each.",
        "old": "The value before.",
        "new": "The value after.",
    },
}

# A file for each session, since channels and bins differ. The last entry stands for many columns.
WIDE = {
    "samples": WHOSE
    | IN_TRIAL
    | {
        "sample": "Its index, from 0.",
        "time_s": "The index over the rate. Gaps take no time.",
        "contact": "The poor-signal value: 0 is clean or unknown, 200 is off the head.",
        "<channel> (<unit>)": "The value as it was stored, one column for each channel.",
    },
    "features": WHOSE
    | IN_TRIAL
    | {
        "start": "The first sample of a window with good contact and no gap.",
        "channel": "The channel's name.",
        "hz_<frequency>": "log10 power of the bin with this middle, before any averaging.",
    },
    "spectra": WHOSE
    | {
        "last_sample": "The last sample of the window.",
        "flags": "What the sender found wrong with the signal, with spaces between.",
        "channel": "The channel's name.",
        "hz_<frequency>": "As stored: power for spectra, log10 power for bins.",
    },
}


def entries() -> Iterator[tuple[str, str, str]]:
    yield "file", "column", "description"
    for tables, pattern in ((TABLES, "{}.csv"), (WIDE, "{}/<session>.csv")):
        for table, columns in tables.items():
            yield from ((pattern.format(table), *entry) for entry in columns.items())
