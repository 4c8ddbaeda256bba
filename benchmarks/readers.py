"""`bciweb inspect` against `pandas.read_csv` as whole processes, on 20 MB and ten times that."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

MEGABYTES = 20
_OURS = "from bciweb.cli import main; main()"
_PANDAS = "import pandas, sys; pandas.read_csv(sys.argv[1])"
# A header, a row for a time and a signal's values, and the rate. `@` and `%` stand for the second.
_LAYOUTS = {
    "muse-lsl": ("timestamps,TP9,AF7,AF8,TP10,Marker", "@.{ms:03},{eeg},0", 256),
    "table": ("subject,task,trial,time,C3,C4,P3,P4", "1,a,1,@.{ms:03},{eeg}", 250),
    "eegid": ("timestampMs,poorSignal,eegRawValue,delta,location", "@{ms:03},0,{raw},9,none", 512),
    "mind-monitor": ("TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements", "%.{ms:03},{eeg}", 256),
    "neuroview": ("Time, Value", "@.000, {raw}", 512),
    "mindwavelsl": (
        "rawEeg,poorSignalLevel,eSense.attention" + ",other" * 20,
        "{raw}.0" + ",nan" * 22,
        512,
    ),
    "indra": ("", "{raw}", 512),
}


_INDRA = (
    '{"sid":"1","tag":"a","receivedAt":"$",'
    '"reading":{"reading_time":"%","signal_quality":0,"raw_values":"VALUES"}}\n'
)


def _stamped(second: str, at: int) -> str:
    date = str(np.datetime64(1_700_000_000 + at, "s"))
    return (
        second.replace("@", str(1_700_000_000 + at)).replace("%", date).replace("$", str(at // 12))
    )


def run() -> dict[str, object]:
    found, chance = {}, np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        path = Path(folder, "signal.csv")
        for name, (header, row, rate_hz) in _LAYOUTS.items():
            second = "".join(
                row.format(ms=i * 1000 // rate_hz, eeg=",".join(map(str, v)), raw=int(v[0])) + "\n"
                for i, v in enumerate(chance.normal(0, 50, (rate_hz, 4)).round(3).tolist())
            )
            if name == "indra":
                second = _INDRA.replace("VALUES", ",".join(second.split()))
            for megabytes in (MEGABYTES, 10 * MEGABYTES):
                with path.open("w") as file:
                    file.write(header + "\n")
                    for at in range(megabytes * 10**6 // len(_stamped(second, 0))):
                        file.write(_stamped(second, at))
                found[f"{name}, {megabytes} MB"] = {
                    "ours": _measure(_OURS, "inspect", str(path), "--json"),
                    "pandas": _measure(_PANDAS, str(path)),
                }
    return {"readers": found}


def _measure(*arguments: str) -> dict[str, float]:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", *arguments], stdout=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed.")
    return {
        "clock_s": round(time.perf_counter() - start, 2),
        "cpu_s": round(used.ru_utime + used.ru_stime, 2),
        "peak_mb": round(used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)),
    }
