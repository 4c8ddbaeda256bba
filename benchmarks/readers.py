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
_PANDAS = "import pandas, sys; pandas.read_csv(sys.argv[1], {})"
_PANDAS_READS_WITH = {"openbci": "skiprows=2", "brainflow": r"sep='\t'", "emotiv": "skiprows=1"}
_EXG = "Sample Index" + "".join(f", EXG Channel {i}" for i in range(4))
_SENSORS = ",".join(f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ")
# A header, a row, and the rows a second. `@` and `%` in a row stand for the second.
_LAYOUTS = {
    "muse-lsl": ("timestamps,TP9,AF7,AF8,TP10,Marker", "@.{ms:03},{eeg},0", 256),
    "table": ("subject,task,trial,time,C3,C4,P3,P4", "1,a,1,@.{ms:03},{eeg}", 250),
    "eegid": ("timestampMs,poorSignal,eegRawValue,delta,location", "@{ms:03},0,{raw},9,none", 512),
    "mind-monitor": ("TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements", "%.{ms:03},{eeg}", 256),
    "neuroview": ("Time, Value", "@.000, {raw}", 512),
    "neuroview-spectra": (
        "Time" + "".join(f", {i / 4}" for i in range(256)),
        "@.{ms:03}, {powers}",
        8,
    ),
    "mindwavelsl": (
        "rawEeg,poorSignalLevel,eSense.attention" + ",other" * 20,
        "{raw}.0" + ",nan" * 22,
        512,
    ),
    "indra": ("", "{raw}", 512),
    "openbci": (
        f"%OpenBCI Raw EXG Data\n%Sample Rate = 200 Hz\n{_EXG}{', Other' * 8}, Timestamp, "
        "Marker Channel, Timestamp (Formatted)",
        "{i}.0, {eeg}" + ", 0.0" * 8 + ", @.{ms:03}, 0.0, %.{ms:03}",
        200,
    ),
    "brainflow": ("", "{i}.0,{eeg}" + ",0.0" * 8 + ",@.{ms:03},0.0", 200),
    "emotiv": (
        "title:a, sampling rate:eeg_128\n"
        "Timestamp,EEG.Counter,EEG.AF3,EEG.T7,EEG.T8,EEG.AF4,MarkerValueInt,CQ.Overall,POW.T7.Alpha",
        "@.{ms:03},{i}.0,{eeg},,100.0,",
        128,
    ),
    "unicorn": (
        "".join(f"EEG {i}," for i in range(1, 9)) + f"{_SENSORS},CNT,BAT,VALID,DT,STATUS",
        "{eeg},{eeg}" + ",0.100" * 6 + ",{i}.000,80.000,1.000,4.000,0.000",
        250,
    ),
    "neurosity": ("", "{i},{eeg},{eeg},,@{ms:03}", 256),
    "openvibe": (
        "Time:256Hz,Epoch,C3,C4,P3,P4,Event Id,Event Date,Event Duration",
        "@.{ms:03},0,{eeg},,,",
        256,
    ),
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


def write(path: Path, name: str, megabytes: float) -> None:
    header, row, rate_hz = _LAYOUTS[name]
    second = "".join(
        row.format(
            i=i,
            ms=i * 1000 // rate_hz,
            eeg=",".join(map(str, v[:4])),
            raw=int(v[0]),
            powers=", ".join(str(abs(power)) for power in v),
        )
        + "\n"
        for i, v in enumerate(np.random.default_rng(0).normal(0, 50, (rate_hz, 256)).round(3))
    )
    if name == "indra":
        second = _INDRA.replace("VALUES", ",".join(second.split()))
    elif name == "brainflow":
        second = second.replace(",", "\t")
    with path.open("w") as file:
        file.write(header and header + "\n")
        for at in range(int(megabytes * 1e6 / len(_stamped(second, 0)))):
            file.write(_stamped(second, at))


def compare(name: str, megabytes: float) -> dict[str, object]:
    with TemporaryDirectory() as folder:
        write(path := Path(folder, "signal.csv"), name, megabytes)
        return {
            "ours": _measure(_OURS, "inspect", str(path), "--json"),
            "pandas": _measure(_PANDAS.format(_PANDAS_READS_WITH.get(name, "")), str(path)),
        }


def run() -> dict[str, object]:
    sizes = (MEGABYTES, 10 * MEGABYTES)
    return {"readers": {f"{n}, {mb} MB": compare(n, mb) for n in _LAYOUTS for mb in sizes}}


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
