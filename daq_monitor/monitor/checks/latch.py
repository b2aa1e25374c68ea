"""How the verdicts of one window after another raise a fault and clear it."""

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import kernel

# What one window says about one fault.
HEALTHY, SILENT, FAULTY = -1, 0, 1

(
    PRESENT,
    SUSPECT_WINDOWS,
    CLEAN_WINDOWS,
    WINDOWS_TO_CLEAR,
    FAULTY_S,
    DOUBT_S,  # the time since the gauge was last seen to be free of the fault
    DOUBT_KM,
    LATCH_FIELDS,
) = range(8)


@kernel
def advance(latch: Floats, verdict: int, windows_to_raise: int, window_s: float) -> None:
    """Take in a verdict. A fault that keeps returning takes ever longer to clear."""
    if verdict == FAULTY:
        latch[SUSPECT_WINDOWS] += 1
        if not latch[PRESENT] and latch[SUSPECT_WINDOWS] >= windows_to_raise:
            latch[PRESENT] = 1.0
            latch[WINDOWS_TO_CLEAR] = min(max(2 * latch[WINDOWS_TO_CLEAR], 3.0), 600.0)
        if latch[PRESENT]:
            latch[CLEAN_WINDOWS] = 0.0
            latch[FAULTY_S] += window_s
        return
    latch[SUSPECT_WINDOWS] = 0.0
    latch[CLEAN_WINDOWS] += verdict == HEALTHY
    if latch[CLEAN_WINDOWS] >= latch[WINDOWS_TO_CLEAR]:
        latch[PRESENT] = 0.0
    if latch[CLEAN_WINDOWS] >= 3600:
        latch[WINDOWS_TO_CLEAR] = 0.0


@kernel
def age(latch: Floats, verdict: int, windows_judged: int, window_s: float, km: float) -> None:
    """Keep how far back a fault would reach. It may have begun within the last healthy verdict."""
    if verdict == HEALTHY:
        latch[DOUBT_S], latch[DOUBT_KM] = windows_judged * window_s, windows_judged * km
    else:
        latch[DOUBT_S] += window_s
        latch[DOUBT_KM] += km
