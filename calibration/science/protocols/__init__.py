"""Protocols, and the one table of them. A released entry never changes."""

from calibration.science.protocols.adaptive import ADAPTIVE, adaptive
from calibration.science.protocols.adaptive_2 import ADAPTIVE_2
from calibration.science.protocols.engine import Walk, next_step
from calibration.science.protocols.paper import EXHAUSTIVE, OPPORTUNISTIC, exhaustive, opportunistic
from calibration.science.protocols.plan import PROTOCOLS

PROTOCOLS.update(
    {
        "adaptive": ADAPTIVE,
        "opportunistic": OPPORTUNISTIC,
        "exhaustive": EXHAUSTIVE,
        "adaptive-2": ADAPTIVE_2,
    }
)

__all__ = ["PROTOCOLS", "Walk", "adaptive", "exhaustive", "next_step", "opportunistic"]
