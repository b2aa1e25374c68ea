"""How the verdicts of one window after another raise a fault and clear it."""

from daq_monitor.base.arrays import Floats, Ints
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
# How each fault's verdicts are taken: see `Check`. SILENCED_BY is a fault's place, or −1.
WINDOWS_TO_RAISE, WINDOWS_A_VERDICT, SILENCED_BY, MISLEADS = range(4)


@kernel
def _advance(latch: Floats, verdict: int, windows_to_raise: int, window_s: float) -> None:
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
def _age(latch: Floats, verdict: int, windows_judged: int, window_s: float, km: float) -> None:
    """Keep how far back a fault would reach. It may have begun within the last healthy verdict."""
    if verdict == HEALTHY:
        latch[DOUBT_S], latch[DOUBT_KM] = windows_judged * window_s, windows_judged * km
    else:
        latch[DOUBT_S] += window_s
        latch[DOUBT_KM] += km


@kernel
def take_verdicts(
    verdicts: Ints, rules: Ints, window_s: float, km: Floats, latches: Floats, doubts: Floats
) -> int:
    """Take in verdicts shaped (faults, windows, gauges), and return how many faults came or went.

    Each verdict is replaced by whether its fault did. `doubts` gets, by window and gauge, the
    seconds and kilometres that a new misleading fault may reach back.
    """
    changes = 0
    for window in range(verdicts.shape[1]):
        for gauge in range(verdicts.shape[2]):
            for fault in range(len(rules)):
                other = rules[fault, SILENCED_BY]
                if other >= 0 and latches[other, gauge, PRESENT]:
                    verdicts[fault, window, gauge] = SILENT
            for fault in range(len(rules)):
                latch, verdict = latches[fault, gauge], verdicts[fault, window, gauge]
                before, doubt = latch[PRESENT], doubts[window, gauge]
                _advance(latch, verdict, rules[fault, WINDOWS_TO_RAISE], window_s)
                _age(latch, verdict, rules[fault, WINDOWS_A_VERDICT], window_s, km[window])
                verdicts[fault, window, gauge] = latch[PRESENT] != before
                changes += latch[PRESENT] != before
                if latch[PRESENT] > before and rules[fault, MISLEADS]:
                    doubt[0] = max(doubt[0], latch[DOUBT_S])
                    doubt[1] = max(doubt[1], latch[DOUBT_KM])
    return changes
