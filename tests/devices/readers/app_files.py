"""Files in the layouts of two programs that record from NeuroSky headsets."""

_BANDS = ["delta", "theta", "lowAlpha", "highAlpha", "lowBeta", "highBeta", "lowGamma", "highGamma"]
_MINDWAVELSL = [
    *(f"rawEegMulti.ch{i}" for i in range(1, 9)),
    *("rawEeg", "familiarity", "mentalEffort", "blinkStrength", "poorSignalLevel"),
    *("eSense.attention", "eSense.meditation"),
    *(f"eegPower.{band}" for band in _BANDS),
]
_EEGID = (
    "timestampMs,poorSignal,eegRawValue,eegRawValueVolts,attention,meditation,blinkStrength,"
    "delta,theta,alphaLow,alphaHigh,betaLow,betaHigh,gammaLow,gammaMid,tagEvent,location\n"
)


def mindwavelsl(messages, blank="nan"):
    rows = ([str(message.get(name, blank)) for name in _MINDWAVELSL] for message in messages)
    return "".join(",".join(row) + "\n" for row in (_MINDWAVELSL, *rows))


def raw(values):
    return [{"rawEeg": value} for value in values]


def eegid(times_ms, values, contact=0, delta=900, location="unknown"):
    rows = (
        f"{1600000000000 + int(ms)},{contact},{value},1.5E-5,50,50,0,{delta},1,2,3,4,5,6,7,"
        f"Tag0,{location}\n"
        for ms, value in zip(times_ms, values, strict=True)
    )
    return _EEGID + "".join(rows)
