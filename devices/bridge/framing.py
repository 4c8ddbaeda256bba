"""Gathers a headset's small pieces into frames, four a second."""

from dataclasses import replace

import numpy as np

from devices.headsets.headset import Piece
from devices.signal import Layout, Signal
from devices.wire import Frame

FRAME_S = 0.25
MAX_FRAME_VALUES = 32768


class Framer:
    """Frames end where the stream's windows do, or a press would wait for the next frame."""

    def __init__(self, layout: Layout, first_sample: int = 0) -> None:
        self.layout = layout
        self.position = first_sample
        self._size = min(layout.samples_in(FRAME_S), MAX_FRAME_VALUES // len(layout.channels))
        self._pieces: list[Piece] = []
        self._count = 0
        self._arrived_ms = 0.0

    def add(self, piece: Piece, arrived_ms: float) -> list[Frame]:
        breaks = self._pieces and (piece.gap or piece.contact != self._pieces[0].contact)
        frames = self.flush() if breaks else []
        while len(piece.values):
            room = self._size - (self.position + self._count) % self._size
            self._pieces.append(replace(piece, values=piece.values[:room]))
            self._count += len(piece.values[:room])
            piece = Piece(piece.values[room:], piece.contact)
            self._arrived_ms = arrived_ms
            if (self.position + self._count) % self._size == 0:
                frames += self.flush()
        return frames

    def flush(self) -> list[Frame]:
        if not self._pieces:
            return []
        first = self._pieces[0]
        values = np.concatenate([piece.values for piece in self._pieces])
        contact = np.full(len(values), first.contact, np.uint8)
        gaps = np.array([self.position] if first.gap else [], np.int64)
        signal = Signal(self.layout, values, contact, self.position, gaps)
        self._pieces, self._count, self.position = [], 0, signal.stop
        return [Frame(signal, first.gap, first.lost, self._arrived_ms)]
