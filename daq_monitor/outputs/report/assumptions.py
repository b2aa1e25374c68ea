"""What the method takes for granted, given these settings."""

from collections.abc import Iterator

from daq_monitor.assessment import phrases
from daq_monitor.base.wording import format_number, grouped
from daq_monitor.config.settings import Config
from daq_monitor.fatigue.criteria.evidence import EVIDENCE

_CRITERIA = {
    "normal": "The normal criterion counts the normal stress on each plane. It can read low where "
    "bending and torsion combine.",
    "weighted-shear": "The weighted-shear criterion counts σx cos²θ + σy sin²θ + λ τxy sin 2θ. It "
    "holds only if x is the part's long axis.",
    "shear": "The shear criterion counts λ times the signed shear stress, on upright planes and on "
    "planes tilted by 45°.",
    "gusev": "Gusev's criterion counts (2 − λ) σ + (λ − 1) |τ|. It hides reversals of shear and "
    "reads low under uniaxial stress, so it serves for comparison only.",
    "integral": "The integral criterion averages normal and shear stress over the upright planes. "
    "This form of it is unpublished, and its evidence under random load is thin.",
    "weld": "The weld criterion counts the normal stress across the weld and the shear along it, "
    "each on its own curve. It leaves out normal stress along the weld.",
}
_WELD_TESTS = (
    "Of 80 published tests, all on thin magnesium tubes, it overstated the life by more than 3 "
    "times in none (out-of-phase), 6 % (in-phase) and 28 % (en1993)."
)


def assumptions(config: Config, rosettes: list[str]) -> list[str]:
    return grouped({name: _of_rosette(config, name) for name in rosettes})


def _of_rosette(config: Config, name: str) -> Iterator[str]:
    settings = config.rosettes[name]
    material = config.materials[settings.material]
    yield f"Material “{settings.material}”: {material.describe()}."
    if material.mean_stress.type == "none" and settings.criterion.type != "integral":
        yield "Mean stress is not corrected for: the S-N curve must already allow for it."
    else:
        yield "Mean stresses are relative to the gauges' zero, plus any preload that is set."
    if settings.part_factor == 1:
        yield "No notch, size or surface factor is applied: the S-N curve must suit this spot."
    else:
        yield (
            f"Amplitudes are multiplied by a part factor of {format_number(settings.part_factor)}."
        )
    evidence = EVIDENCE.get(settings.criterion.type)
    yield f"{_CRITERIA[settings.criterion.type]} {evidence.describe() if evidence else _WELD_TESTS}"
    if config.scatter_of(name):
        yield phrases.BAND_LEAVES_OUT
    for channel, weights in config.weights_of(name).items():
        if channel not in weights:
            terms = " + ".join(f"{format_number(w)} × {gauge}" for gauge, w in weights.items())
            yield f"The channel {channel} is {terms.replace('+ -', '− ')}."
    if settings.criterion.type != "normal":
        yield f"Criterion: {settings.criterion.describe()}."
    directions = len({angle % 180 for angle in settings.gauges.values()})
    if directions == 1:
        yield "With one gauge, the stress is taken as uniaxial along it."
    elif directions == 2:
        yield "With two gauges, their directions are taken as the principal ones."
    warning, alarm = (
        " or ".join(
            f"{key} = {format_number(value)}" for key, value in thresholds if value is not None
        )
        for thresholds in settings.thresholds()
    )
    yield f"A warning begins at {warning}; an alarm at {alarm}."
    if settings.gate_mpa:
        yield f"Cycles with a range below {format_number(settings.gate_mpa, 'MPa')} are left out."
