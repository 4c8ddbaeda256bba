import numpy as np

from devices.bridge.outbox import Outbox
from devices.signal import NEUROSKY, Signal
from devices.wire import Frame, GapKind


def test_a_full_outbox_keeps_the_old_frames_and_counts_the_dropped_ones_as_a_gap():
    frame = Frame(Signal.clean(NEUROSKY, np.zeros((128, 1), np.int16)))
    outbox = Outbox(1000, max_bytes=800)
    for _ in range(5):
        outbox.add(frame)
    assert outbox.is_full
    outbox.acknowledge(1128)
    outbox.add(frame)
    held = [(f.signal.start, f.gap, f.lost) for f in outbox.oldest(9)]
    assert held == [(1128, GapKind.NONE, 0), (1256, GapKind.BUFFER_FULL, 384)]
