"""The faults of a gauge: what each means to a user, and what it does to the figures."""

MEANINGS = {
    "open": "most readings are at the amplifier's limit or outside valid_range, and are not "
    "counted. Check the wiring, the unit and the zero",
    "unreadable": "most readings are missing or not numbers, and are not counted",
    "stuck": "the reading does not change at all, so stress and damage may be wrong. Check the "
    "wiring. If all gauges are stuck, the amplifier has frozen: restart it",
    "fading": "it has fallen quiet while the rosette's other gauges go on, so damage may read low. "
    "Check its bond and its wires, and look for a crack beside it. Once it is mended, `zero` it",
    "held": "each reading is repeated{}, so peaks are missed and damage reads low. Check the rate "
    "of the module, and log no faster than it measures",
    "saturated": "peaks are cut off at the amplifier's limit, so damage reads low",
    "disagreeing": "no plane strain fits all the rosette's gauges. Check angles, gains and bonding",
    "drifting": "the mean creeps one way, as with a moving zero, temperature or a very slow load",
    "undersampled": "there are fewer than 8 samples to a cycle, or much noise. "
    "Missed peaks make damage read low",
}
GRAVEST_FIRST = tuple(MEANINGS)

BLINDING = frozenset({"open", "unreadable"})
"""With these, the gauge's rosettes count little or nothing."""
MISLEADING = frozenset({"stuck", "fading", "held", "disagreeing"})
"""With these, readings are counted but suspect, and their time and distance enter no rate."""
UNRELIABLE = BLINDING | MISLEADING | {"saturated"}
"""With these, the level is at least "warning"."""
