"""Where the electrodes of the 10-20 and 10-10 systems lie on a head seen from above."""

import math
import re

# Steps of 10% from the nasion.
ROWS = {"N": 0, "FP": 1, "AF": 2, "F": 3, "FC": 4, "FT": 4, "C": 5, "T": 5}
ROWS |= {"CP": 6, "TP": 6, "P": 7, "PO": 8, "O": 9, "I": 10}
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
HEAD_RADIUS = 1.25


def electrode(label: str) -> str:
    """One spelling for `C3`, `c3..` and `EEG C3-Ref`."""
    name = label.upper().strip(". ").removeprefix("EEG ").strip()
    return name.removesuffix("-REF").removesuffix("-LE")


def position(label: str) -> tuple[float, float] | None:
    """x to the right and y to the nose, with Cz at 0 and the ring of Fpz, T7 and Oz at radius 1."""
    name = electrode(label)
    match = re.fullmatch(r"([A-Z]+?)(Z|10|[1-9])", OLD_NAMES.get(name, name))
    if not match or match[1] not in ROWS:
        return None
    row = ROWS[match[1]]
    middle_y = (5 - row) / 4
    if match[2] == "Z":
        return 0.0, middle_y
    number = int(match[2])
    side, steps = -1 if number % 2 else 1, (number + 1) // 2
    if row in (0, 10) or (row in (1, 9) and steps > 1):
        return None
    ring_x, ring_y = side * math.sin(row * math.pi / 10), math.cos(row * math.pi / 10)
    if steps == 5:
        return HEAD_RADIUS * ring_x, HEAD_RADIUS * ring_y
    # A row bends from the midline to the ring in four steps. Fp1 and O1 lie on the ring.
    part = 1.0 if row in (1, 9) else steps / 4
    return part * ring_x, middle_y + part**2 * (ring_y - middle_y)
