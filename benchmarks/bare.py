"""The yardstick for a frame's cost: a Daphne consumer that does one FFT and answers."""

import json
import struct

import numpy as np
from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings

settings.configure()


class Bare(AsyncWebsocketConsumer):
    async def receive(self, text_data: str | None = None, bytes_data: bytes = b"") -> None:
        samples = np.frombuffer(bytes_data, "<i2", offset=32)
        peak = float(np.abs(np.fft.rfft(samples, 1024)).max())
        stop = struct.unpack_from("<Q", bytes_data, 8)[0] + len(samples)
        await self.send(json.dumps({"type": "live", "sample": stop, "switch": peak}))


application = Bare.as_asgi()
