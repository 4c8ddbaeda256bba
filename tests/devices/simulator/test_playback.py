import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from devices.signal import NEUROSKY, Signal, join
from devices.simulator.playback import Playback


@given(st.integers(0, 700), st.lists(st.integers(1, 400), min_size=1, max_size=20))
def test_a_cue_plays_from_its_sample_whatever_the_pace(lead, takes):
    playback = Playback(100, lambda: Signal.clean(NEUROSKY, np.zeros((300, 1), int)))
    playback.take(50)
    playback.cue(150 + lead, Signal.clean(NEUROSKY, np.arange(1, 501)[:, None]))

    played = join([playback.take(count) for count in [*takes, 1300]])

    assert played.start == 150
    assert played.values[lead : lead + 500, 0].tolist() == list(range(1, 501))
    assert np.count_nonzero(played.values) == 500
