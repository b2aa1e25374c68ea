"""The endurance limit at any tensile mean, from the reversed limit and one asymmetric test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq_monitor.base.errors import InputError
from daq_monitor.engineering.checks import check_range, check_stress, choose, given_or
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.fatigue.mean_stress import EXPONENT_RANGE, MeanStressRule, exponent_from_test

MODELS = ("arccos", "cosine")
_TRUSTED_SHARE = 0.65  # of the ultimate; the models' error passes 10 % at higher means


@dataclass(frozen=True, kw_only=True)
class LimitDiagram:
    exponents: dict[str, float]
    """The exponent of each model."""
    means_mpa: tuple[float, ...]
    limit_amplitudes_mpa: dict[str, tuple[float, ...]]
    """The limit amplitude at each mean, for each model and then for Goodman and Gerber."""
    notes: tuple[str, ...]


def limit_diagram(
    *,
    ultimate_mpa: float,
    endurance_limit_mpa: float,
    model: str | None = None,
    exponent: float | None = None,
    test_amplitude_mpa: float | None = None,
    test_mean_mpa: float | None = None,
    test_reversed_amplitude_mpa: float | None = None,
    means_mpa: Sequence[float] | None = None,
) -> LimitDiagram:
    """Return limit amplitudes by the "arccos" or "cosine" `model`, or by both.

    Those of Goodman and Gerber are added for comparison. Give the model's `exponent`, or a test.
    Unless stated, the test runs from zero to its maximum, and has the endurance limit's life. The
    means default to every tenth of the ultimate.
    """
    check_stress("the ultimate strength", ultimate_mpa, 1)
    check_range("the endurance limit", endurance_limit_mpa, 0.001, ultimate_mpa, "MPa")
    models = MODELS if model is None else [choose("model", model, MODELS)]
    test = (test_amplitude_mpa, test_mean_mpa, test_reversed_amplitude_mpa)
    if exponent is None and test_amplitude_mpa is not None:
        mean_mpa = given_or(test_mean_mpa, test_amplitude_mpa)
        reversed_mpa = given_or(test_reversed_amplitude_mpa, endurance_limit_mpa)
        try:
            point = (test_amplitude_mpa, mean_mpa, reversed_mpa)
            exponents = {name: exponent_from_test(name, ultimate_mpa, *point) for name in models}
        except ValueError as error:
            raise InputError(str(error)) from error
    elif exponent is not None and model is not None and test == (None, None, None):
        check_range("the exponent", exponent, *EXPONENT_RANGE)
        exponents = {models[0]: float(exponent)}
    else:
        raise InputError(
            "give either one asymmetric test (its amplitude at least), or a model and its exponent"
        )

    means = [ultimate_mpa * n / 10 for n in range(10)] if means_mpa is None else list(means_mpa)
    for mean_mpa in means:
        check_range("a mean", mean_mpa, -ultimate_mpa, ultimate_mpa, "MPa")
    limits = {
        name: _limits_mpa(MeanStressRule(name, constant, ultimate_mpa), endurance_limit_mpa, means)
        for name, constant in {**exponents, "goodman": 0.0, "gerber": 0.0}.items()
    }
    return LimitDiagram(
        exponents=exponents,
        means_mpa=tuple(map(float, means)),
        limit_amplitudes_mpa=limits,
        notes=_notes(ultimate_mpa, means, limits),
    )


def _limits_mpa(
    rule: MeanStressRule, endurance_limit_mpa: float, means_mpa: list[float]
) -> tuple[float, ...]:
    """Return the limit amplitude at each mean, by the monitor's own code for the rule.

    With a slope of 1, a cycle's term of G is its equivalent amplitude.
    """
    probe_mpa = 2.0**-100
    equivalents_mpa, _ = DamageModel(1, 1, 1, rule=rule).per_cycle(probe_mpa, means_mpa)
    return tuple(np.round(endurance_limit_mpa * probe_mpa / equivalents_mpa, 9).tolist())


def _notes(
    ultimate_mpa: float, means_mpa: list[float], limits: dict[str, tuple[float, ...]]
) -> tuple[str, ...]:
    notes = []
    if any(mean_mpa > _TRUSTED_SHARE * ultimate_mpa for mean_mpa in means_mpa):
        notes.append(
            f"The models are good to 10 % up to a mean of {_TRUSTED_SHARE * ultimate_mpa:.4g} MPa "
            f"({_TRUSTED_SHARE} of the ultimate), and worse past it."
        )
    if any((np.add(means_mpa, column) > ultimate_mpa).any() for column in limits.values()):
        notes.append(
            "Where mean plus amplitude reaches the ultimate, the part breaks before it tires: "
            "the monitor counts such a cycle as an overload."
        )
    if any(mean_mpa < 0 for mean_mpa in means_mpa):
        notes.append("A compressive mean is taken as zero.")
    return tuple(notes)
