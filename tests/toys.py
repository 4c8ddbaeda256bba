"""A protocol and a pipeline that the product knows nothing of. Run it as the bciweb command."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bciweb import cli
from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import Decoder, Model, stacked
from calibration.science.features.log_bins import Pipeline
from calibration.science.protocols import PROTOCOLS
from calibration.science.protocols.plan import Protocol
from calibration.science.protocols.state import ProtocolState
from calibration.science.protocols.steps import Check, Finish, Fit, FreshTest, Record, Score


@dataclass(frozen=True)
class Loudness(Pipeline):
    kind: ClassVar[str] = "loudness"
    decides_from_bins: ClassVar[bool] = False

    def rows_at(self, signal, starts):
        size = self.window(signal.layout)
        return np.log([signal.cut(at, at + size).values.var(axis=0) for at in starts])


class Midpoint(Decoder):
    name = "midpoint"

    def fit(self, pipeline, pair, examples):
        rows, is_second = stacked(examples, pair)
        first, second = rows[~is_second].mean(axis=0), rows[is_second].mean(axis=0)
        weights = 2 * (second - first) / ((second - first) ** 2).sum()
        return Model(pipeline, pair, weights, float(-weights @ (first + second) / 2))

    def in_words(self, pipeline):
        return "the nearer mean"


def first_two(plan):
    state, pair = ProtocolState(), tuple(plan.tasks[:2])
    for task in pair * 2:
        yield from state.record(Record(task, "train", plan.trial_s[task], 4, "To learn."))
    yield from state.score(Score((pair,), state.numbers(pair), "For the record."))
    model = yield from state.fit(Fit(pair, state.numbers(pair), "They come first."))
    for task in pair:
        yield from state.record(Record(task, "test", plan.trial_s[task], 2, "To test."))
    checked = yield from state.check(Check(model, state.numbers(pair, "test"), "To test."))
    test = FreshTest(model, pair, sum(checked.correct) / sum(checked.windows), 0, 1, 2)
    return Finish("calibrated" if test.accuracy == 1 else "not_calibrated", model, (test,), "Done.")


PIPELINES["toy"] = Loudness(Midpoint.name, window_s=1, hop_s=0.25)
PROTOCOLS["first-two"] = Protocol(first_two, "takes the first two tasks", pipeline="toy")

if __name__ == "__main__":
    cli.main()
