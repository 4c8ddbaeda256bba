import pytest

from tests.promises import frozen

PINNED = frozen.pinned()


@pytest.mark.parametrize("case", PINNED)
def test_a_released_protocol_and_pipeline_take_the_same_steps_to_the_same_scores(case):
    """If this fails, give the changed protocol or pipeline a new name."""
    assert frozen.run(case) == [pytest.approx(step, abs=1e-3) for step in PINNED[case]]


def test_every_protocol_and_pipeline_is_pinned():
    assert set(frozen.cases()) == set(PINNED), "Run python -m tests.promises.frozen"
