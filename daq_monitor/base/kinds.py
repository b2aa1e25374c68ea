"""The table of every kind of finding. Its words are published, so none is ever renamed."""

from typing import Literal, NamedTuple

Direction = Literal["long", "short", "either", "true"]


class Kind(NamedTuple):
    life_reads: Direction
    sentence: str = "{text}"
    """What is wrong, and what to do. Whoever finds it fills in the words in braces."""
    event: str | None = None
    """The kind of event that announces it."""
    reason: str | None = None
    """With this clause it holds the level at "warning" or above, for as long as it is ongoing."""
    reservation: str | None = None
    """What a verdict says of it."""
    material: bool = True
    """Whether it bars a pass."""
    is_warning: bool = True
    """If this is false, only a verdict shows its sentence."""
    misleads: bool = False
    """Whether its readings are counted but suspect, so that their time enters no rate."""


def _fault(life_reads: Direction, meaning: str, reason: str | None, misleads: bool = False) -> Kind:
    sentence = "{kind}{earlier}: " + meaning
    return Kind(life_reads, sentence, "gauge-fault", reason, _HAD_FAULT, misleads=misleads)


def _rejection(life_reads: Direction, why: str, event: str | None = None, after: str = "") -> Kind:
    sentence = "{readings} not counted: " + why + "{furthest}"
    return Kind(life_reads, sentence, event, reservation=after or None)


def _reservation(life_reads: Direction, sentence: str) -> Kind:
    return Kind(life_reads, sentence, is_warning=False)


ZERO_ADVICE = (
    "If that is no real load, zero the gauges with the part at rest (`zero`, zero_first_s or "
    "zero_microstrain). If it is, set zero_microstrain = 0"
)
_BLIND, _FAULTY = "gauge {gauge} gives no valid readings", "gauge {gauge} is {kind}"
_HAD_FAULT = "A gauge had a fault during the record; see the events."
_HAD_SPIKES = "The signal had spikes; check in the events whether they were real loads."

GAUGE_FAULTS = {
    "open": _fault(
        "long",
        "most readings are at the amplifier's limit or outside valid_range, and are not counted. "
        "Check the wiring, the unit and the zero",
        _BLIND,
    ),
    "unreadable": _fault(
        "either", "most readings are missing or not numbers, and are not counted", _BLIND
    ),
    "stuck": _fault(
        "either",
        "the reading does not change at all, so stress and damage may be wrong. Check the wiring. "
        "If all gauges are stuck, the amplifier has frozen: restart it",
        _FAULTY,
        misleads=True,
    ),
    "fading": _fault(
        "long",
        "it has fallen quiet while the rosette's other gauges go on, so damage may read low. Check "
        "its bond and its wires, and look for a crack beside it. Once it is mended, `zero` it",
        _FAULTY,
        misleads=True,
    ),
    "held": _fault(
        "long",
        "each reading is repeated{how}, so peaks are missed and damage reads low. Check the rate "
        "of the module, and log no faster than it measures",
        _FAULTY,
        misleads=True,
    ),
    "saturated": _fault(
        "long", "peaks are cut off at the amplifier's limit, so damage reads low", _FAULTY
    ),
    "disagreeing": _fault(
        "either",
        "no plane strain fits all the rosette's gauges. Check angles, gains and bonding",
        _FAULTY,
        misleads=True,
    ),
    "drifting": _fault(
        "either",
        "the mean creeps one way, as with a moving zero, temperature or a very slow load",
        None,
    ),
    "undersampled": _fault(
        "long",
        "there are fewer than 8 samples to a cycle, or much noise. Missed peaks make damage read "
        "low",
        None,
    ),
}
"""The gravest comes first. Each is found by the module of its name in `monitor/checks/`."""

SUSPECT_READINGS = {
    "spike": Kind(
        "short",
        "{number} spike{s} of {size}: counted, but suspect. Check the plug, the cable and the "
        'screen. If this is no real load, set spikes = "reject", and `exclude` it from a stored '
        "history",
        "spike",
        reservation=_HAD_SPIKES,
    ),
    "step": Kind(
        "short",
        "{number} step{s} after a gap of {size}: counted, but suspect. If the amplifier's offset "
        'changes at power-up, set step_after_gap = "ignore", or each such step makes a false cycle',
        "step",
    ),
    "ignored-step": Kind(
        "long",
        "{number} step{s} after a gap of {size}: not counted, since the zero was moved with it",
    ),
}

REJECTED_READINGS = {
    "missing-reading": _rejection("either", "missing or not a number"),
    "at-limit": _rejection("long", "at the amplifier's limit, which may hide a real overload"),
    "out-of-range": _rejection(
        "long",
        "outside valid_range, which may hide a real overload",
        "out-of-range",
        "Readings outside valid_range were left out, and may have been real overloads.",
    ),
    "marker": _rejection("either", "a logger's overflow marker, such as -9999"),
    "edge": _rejection(
        "either", "on the way to the amplifier's limit or back, as when a wire opens"
    ),
    "rejected-spike": _rejection("long", "removed as spikes", "spike", _HAD_SPIKES),
    "unsuitable-rate": _rejection(
        "either",
        "sampled at a rate that its filter cannot work at. Check the source's rate",
        "gauge-fault",
        _HAD_FAULT,
    ),
    "uncompensated": _rejection("either", "taken before the first temperature"),
}

KINDS = {
    **GAUGE_FAULTS,
    **SUSPECT_READINGS,
    **REJECTED_READINGS,
    # A source and its rows
    "unused-calibration": Kind(
        "either", "the data is strain already, so the calibration for {unit} is unused"
    ),
    "wrong-rate": Kind(
        "either", event="source-warning", reason="{measured} rows arrive each second, not {rate}"
    ),
    "no-rate": Kind("either", "some samples came with no rate, so the duration is unknown"),
    "stale-channel": Kind("either", event="stale-channel"),
    "gap": Kind("long", "{gap}. Damage done in a gap is not in the figures", "gap"),
    "source-down": Kind("long", "Source '{source}' is down.", "source-down"),
    "backlog": Kind("long", event="backlog"),
    "log": Kind("either"),
    "set-aside": Kind("long"),
    "repeated": Kind(
        "true",
        "{rows} skipped, since the very same were counted before, as when logs overlap or one is a "
        "copy",
        "source-warning",
        material=False,
    ),
    "repeated-log": Kind(
        "long",
        "{rows} skipped, since a log with no dates and the very same readings was counted before. "
        "If it is a copy, that is right. If the load itself was repeated, damage reads low: give "
        "each log a column of dates, or join them into one",
        "source-warning",
    ),
    "repeated-times": Kind(
        "long",
        "{rows} skipped, since rows with the same times were counted before. Their values could no "
        "longer be compared. Unless they are a copy, damage reads low: check the logger's clock",
        "source-warning",
    ),
    "same-times": Kind(
        "short",
        "{rows} counted, though other rows with the same times were counted before. If the clock "
        "was set back, that is right. If summer time ended, set time_zone. If a log was edited "
        "or converted, both versions count: `exclude` the second",
        "source-warning",
    ),
    "clock-step": Kind(
        "true",
        "the clock stepped back, or a log came out of order. Each row counts on the day that it "
        "states",
        "source-warning",
        material=False,
    ),
    "wrong-date": Kind(
        "true",
        "the date leapt by more than a year, or later rows contradict it. Every row is counted, "
        "and the leap is no gap. Check the clock",
        "source-warning",
        material=False,
    ),
    "incomplete": Kind("long"),
    # A rosette's count
    "no-samples": Kind(
        "either", "no sample has been counted, so the figures say nothing about the part"
    ),
    "mostly-rejected": Kind(
        "either",
        "most rows were rejected ({rejected} of {rows}), so the result cannot be trusted. Check "
        "the unit (--unit), the gauges' columns (--gauges), and valid_range",
    ),
    "overload": Kind(
        "either",
        "overload: {cycles} beyond the range of the curve or the mean-stress rule. Unless mere "
        "noise, each takes a whole life. Inspect the part",
        "overload",
    ),
    "residue-trimmed": Kind(
        "either",
        "a plane had more than 65 536 open reversals, so its smallest ranges were closed by force. "
        "Its count is no longer exact",
        "residue-trimmed",
    ),
    "suspect-damage": Kind(
        "either",
        "{share} of the damage is suspect. It came with {samples}",
        reason="{share} of the damage is suspect",
    ),
    "faulty-time": Kind(
        "long",
        "a gauge was faulty for {length}, which {outcome}. The damage of that time may read low",
    ),
    "not-zeroed": Kind(
        "either",
        "the gauges are not zeroed ({names}), and their offset amounts to {offset}. That changes "
        "{changed}. " + ZERO_ADVICE,
    ),
    # The stored history
    "excluded": Kind("long", "the figures leave out {samples}"),
    "estimated": Kind(
        "either",
        "{share} of the damage is estimated, since no recording of it was left when the history "
        "was recounted",
    ),
    "carried-damage": Kind(
        "either",
        "damage was carried over a change of the curve, the mean-stress rule or a factor. It is "
        "still that of the old settings, and may be many times too low",
    ),
    "dropped-zero": Kind(
        "either", "its calibration changed, so its measured zero was dropped. Zero it again"
    ),
    "rewired": Kind(
        "either",
        "the order of its channels changed in mid-history ({moves}). Unless the wiring changed in "
        "the same way, gauges are swapped, and the figures are wrong from then on: change it back, "
        "and `exclude` that time",
        "configuration",
    ),
    "settings-changed": Kind(
        "either",
        "The configuration has changed, so these figures are for the settings that the history was "
        "counted with. `{check}` says what to do",
    ),
    "store-loss": Kind("long", event="store"),
    "lost-periods": Kind(
        "either",
        "The store and its last good copy have both lost the cycles of {periods}. The totals still "
        "hold them. Check the disk. Before any exclusion, `recount`: that restores them from "
        "recordings, or else keeps only their damage",
        "store",
    ),
    "store-fault": Kind("either", event="store"),
    "recording": Kind("true", event="recording"),
    "unlike-live": Kind("either", "the daemon's figures differ from this replay, since they {how}"),
    # The life
    "unchecked-life": Kind(
        "either", "the design life is unchecked ({key}): no {missing} has been measured"
    ),
    "open-cycles": Kind(
        "long",
        "most of the measured damage is in cycles that have not closed, and the life counts them "
        "only once. If they recur in service, the remaining life is {life}",
    ),
    "heavier-duty": Kind(
        "long",
        "damage has lately grown {times} times as fast as on average. At that rate, the remaining "
        "life is {life}",
    ),
    "unmeasured-condition": Kind(
        "either",
        "the condition '{name}' is {share} of service, but no {missing} has been measured in it, "
        "so no life can be given",
    ),
    "brief-condition": Kind(
        "either",
        "the condition '{name}' is {share} of service, but was measured for only {length}. That is "
        "too brief to stand for it: measure for 10 minutes at least",
    ),
    # The method
    "curve": Kind("either"),
    "gusev": Kind(
        "long",
        "the gusev criterion is offered for comparison only. It counts the magnitude of shear, "
        "which hides its reversals, and it reads uniaxial stress low",
    ),
    "out-of-phase": Kind(
        "long", "the loading is out of phase (non-proportionality {phase:.2f}){advice}"
    ),
    "in-phase": Kind(
        "short",
        "the loading is in phase (non-proportionality {phase:.2f}), for which the out-of-phase "
        'interaction is cautious. If it stays so in service, interaction = "in-phase" is nearer '
        "the truth",
        material=False,
    ),
    # Whether the record stands for a service life
    "low-coverage": _reservation(
        "long",
        "Only {share} of the time was measured. Damage done in the rest is not counted, so the "
        "true figure may be higher.",
    ),
    "only-noise": _reservation(
        "long",
        "No range reaches {noise} µm/m, so the record may be only noise. Check that the part was "
        "loaded, that the gauges are bonded, and the unit.",
    ),
    "few-cycles": _reservation(
        "either", "Too little data to stand for service: about {cycles} nine tenths of the result."
    ),
    "far-projection": _reservation(
        "long",
        "The design life is {factor} times what was measured, so rare large loads are probably "
        "missing.",
    ),
    "first-slope": _reservation(
        "either",
        "The safety factor counts small cycles on the curve's first slope, which the damage does "
        "not. Set required_safety_factor to make it a limit.",
    ),
}
