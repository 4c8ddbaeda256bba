"""A NeuroSky headset on a serial port."""

import numpy as np
import serial

from devices import thinkgear
from devices.signal import NEUROSKY
from devices.sources.headset import LinkError, Piece
from devices.wire import Description, GapKind


class SerialHeadset:
    def __init__(self, port: str) -> None:
        self._port = serial.Serial(baudrate=57600, timeout=0.05, exclusive=True)
        self._port.port = port
        self._parser = thinkgear.Parser()
        self._contact = 0
        self._gap = GapKind.NONE

    def open(self) -> Description:
        try:
            self._port.open()
        except OSError as error:
            raise LinkError(
                f"Cannot open the port {self._port.port}. Is the headset on and paired?"
            ) from error
        return Description(NEUROSKY, "int16", device="NeuroSky, serial bridge")

    def read(self) -> list[Piece]:
        try:
            data = self._port.read(max(1, self._port.in_waiting))
        except OSError as error:
            raise LinkError("The headset's port has closed.") from error
        pieces = []
        for event in self._parser.feed(data):
            if isinstance(event, int):
                pieces.append(Piece(np.array([[event]], np.int16), self._contact, self._gap))
                self._gap = GapKind.NONE
            elif isinstance(event, thinkgear.Damage):
                self._gap = GapKind.LOST_PACKETS
            elif isinstance(event, thinkgear.Summary) and event.poor_signal is not None:
                self._contact = event.poor_signal
        return pieces

    def close(self) -> None:
        self._port.close()
