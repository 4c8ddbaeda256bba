"""A stored press with known figures, for tests of what shows or exports one."""

from calibration.models import PressRound, Session, TrainedModel
from calibration.science.switch.press import default_hold

TEST = {"cued": 5, "hits": 4, "median_delay_s": 1.25, "false_presses": 1, "idle_s": 42.0}
CUES = [["rest", "train", 0, 512], ["gesture", "test", 512, 1024]]


def add_press(session, outcome="passed", **columns):
    data = default_hold("jaw").to_json()
    model = TrainedModel.objects.create(
        session=session, kind="press", drive="muscle", data=data, **session.place
    )
    Session.objects.filter(pk=session.pk).update(press=outcome)
    usual = {"switch": 0, "task": "jaw", "cues": CUES, "in_use": outcome == "passed", **TEST}
    return PressRound.objects.create(
        session=session,
        stream=session.feed.stream,
        model=model,
        outcome=outcome,
        **usual | columns,
        **session.place,
    )
