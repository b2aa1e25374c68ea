"""A material's `curve`. The bounds on its keys keep every sum finite, and catch a wrong unit."""

import math
from abc import abstractmethod
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PlainValidator, field_validator, model_validator

from daq_monitor.config.base import BY_TYPE, KeyProblem, Section
from daq_monitor.fatigue import curves, standards
from daq_monitor.fatigue.curves import LAST_AMPLITUDE_MPA, Curve, Knee, PowerLaw
from daq_monitor.fatigue.scatter import DESIGN_DEVIATIONS, WELD_SCATTER_LG, CurveScatter

Stress = Annotated[float, Field(ge=0.001, le=100_000)]
Slope = Annotated[float, Field(ge=1, le=40)]
Cycles = Annotated[float, Field(ge=1, le=1e40)]
PartialFactor = Annotated[float, Field(ge=1, le=10)]
Thickness = Annotated[float, Field(ge=0.1, le=1000)]

_BELOW_WORDS = ("extend", "haibach", "ignore")


def _check_below(value: Any) -> str | float:
    if isinstance(value, str) and value.strip().lower() in _BELOW_WORDS:
        return value.strip().lower()
    if isinstance(value, int | float) and not isinstance(value, bool) and 1 <= value <= 100:
        return float(value)
    raise ValueError(
        f'should be "extend", "haibach", "ignore" or a second slope from 1 to 100, but is {value!r}'
    )


Below = Annotated[str | float, PlainValidator(_check_below)]


def _second_slope(below: str | float, slope: float) -> float:
    if isinstance(below, str):
        return {"extend": slope, "haibach": 2 * slope - 1, "ignore": math.inf}[below]
    return below


def _describe_below(second_slope: float) -> str:
    return "no damage" if math.isinf(second_slope) else f"slope {second_slope:g}"


class _Curve(Section):
    scatter_lg: float | None = Field(None, ge=0, le=3)
    """The standard deviation of lg N in the tests behind the curve."""
    below_mean_lg: float | None = Field(None, ge=0, le=10)
    """The decades of life by which the curve lies below the mean of those tests."""

    def scatter(self) -> CurveScatter | None:
        """Return the curve's scatter, if it is known."""
        if self.scatter_lg is None:
            return None
        return CurveScatter(self.scatter_lg, self.below_mean_lg or 0.0)

    @model_validator(mode="after")
    def _check_scatter(self) -> Self:
        if self.below_mean_lg is not None and self.scatter() is None:
            raise KeyProblem("scatter_lg", "missing, and below_mean_lg needs it")
        return self


class PowerCurve(_Curve):
    type: Literal["power"]
    slope: Slope
    amplitude_mpa: Stress
    cycles: Cycles
    below: Below = "extend"

    def build(self) -> PowerLaw:
        second_slope = _second_slope(self.below, self.slope)
        knee = None if second_slope == self.slope else Knee(self.cycles, second_slope)
        return PowerLaw(self.slope, self.amplitude_mpa, self.cycles, knee)

    def describe(self) -> str:
        knee = self.build().knee
        return (
            f"power curve of slope {self.slope:g} through an amplitude of "
            f"{self.amplitude_mpa:g} MPa at {self.cycles:g} cycles"
        ) + (f", with {_describe_below(knee.slope)} below it" if knee else "")


class LimitCurve(_Curve):
    """A curve with an endurance limit.

    Such a curve has no single slope, so `slope` and `cycles` define the power sum G for it.
    """

    endurance_limit_mpa: Stress
    slope: Slope = 4.0
    cycles: Cycles = 1e7

    @abstractmethod
    def build(self) -> Curve: ...

    @model_validator(mode="after")
    def _check_reference(self) -> Self:
        if self.build().amplitude_at(self.cycles) > LAST_AMPLITUDE_MPA:
            raise KeyProblem(
                "cycles",
                f"with these constants, no real stress gives a life as short as {self.cycles:g} "
                "cycles. Check them, or give a longer reference life",
            )
        return self


class GattsCurve(LimitCurve):
    type: Literal["gatts"]
    k: float = Field(ge=1e-20, le=1)
    one_minus_c: float = Field(ge=-1e9, le=1e9)

    @field_validator("one_minus_c")
    @classmethod
    def _refuse_zero(cls, value: float) -> float:
        if abs(value) < 1e-6:
            raise ValueError("cannot be zero, since the curve divides by it. Gatts advised 0.5")
        return value

    def build(self) -> curves.Gatts:
        return curves.Gatts(self.endurance_limit_mpa, self.k, self.one_minus_c)

    def describe(self) -> str:
        return (
            f"Gatts curve with an endurance limit of {self.endurance_limit_mpa:g} MPa "
            f"(amplitude), K = {self.k:g} and 1 − C = {self.one_minus_c:g}"
        )


class TwoConstantCurve(LimitCurve):
    type: Literal["exponential", "hyperbolic"]
    a: float = Field(ge=1e-3, le=1e20)
    b: float = Field(ge=-1e20, le=1e20)

    def build(self) -> curves.Exponential | curves.Hyperbolic:
        shape = curves.Exponential if self.type == "exponential" else curves.Hyperbolic
        return shape(self.endurance_limit_mpa, self.a, self.b)

    def describe(self) -> str:
        return (
            f"{self.type} curve with an endurance limit of {self.endurance_limit_mpa:g} MPa "
            f"(amplitude), a = {self.a:g} and b = {self.b:g}"
        )


class StandardCurve(_Curve):
    model_config = ConfigDict(serialize_by_alias=True)

    gamma_mf: PartialFactor = 1.0

    def scatter(self) -> CurveScatter:
        """Return the standard's scatter. Partial factors put the curve further below the mean."""
        scatter_lg, deviations = self._stated_scatter()
        scatter_lg = scatter_lg if self.scatter_lg is None else self.scatter_lg
        below_lg = deviations * scatter_lg if self.below_mean_lg is None else self.below_mean_lg
        factor = self.gamma_mf * getattr(self, "gamma_ff", 1.0)
        return CurveScatter(scatter_lg, below_lg + self.build().slope * math.log10(factor))

    @abstractmethod
    def build(self) -> PowerLaw: ...

    def _stated_scatter(self) -> tuple[float, float]:
        """Return the standard deviation of lg N, and how many the curve lies below the mean."""
        return WELD_SCATTER_LG, DESIGN_DEVIATIONS

    def _with_factors(self, *parts: str, thickness_mm: float = 0.0) -> str:
        if thickness_mm > standards.REFERENCE_THICKNESS_MM:
            parts += (f"{thickness_mm:g} mm thick",)
        if self.gamma_mf != 1:
            parts += (f"γMf = {self.gamma_mf:g}",)
        return ", ".join(filter(None, parts))


class En1993Curve(StandardCurve):
    type: Literal["en1993"]
    category: float
    stress: Literal["normal", "shear"] = "normal"
    gamma_ff: PartialFactor = 1.0
    thickness_mm: Thickness = standards.REFERENCE_THICKNESS_MM

    @model_validator(mode="after")
    def _check_category(self) -> Self:
        shear = self.stress == "shear"
        known = standards.EN1993_SHEAR_CATEGORIES if shear else standards.EN1993_CATEGORIES
        if self.category not in known:
            raise KeyProblem(
                "category",
                f"EN 1993-1-9 has no category {self.category:g} for {self.stress} stress. "
                f"Choose from: {', '.join(map(str, known))}",
            )
        return self

    def build(self) -> PowerLaw:
        factor = self.gamma_mf * self.gamma_ff * standards.thickness_factor(self.thickness_mm, 0.2)
        return standards.en1993(self.category, factor, shear=self.stress == "shear")

    def describe(self) -> str:
        return self._with_factors(
            f"EN 1993-1-9:2005 category {self.category:g} for {self.stress} stress",
            f"γFf = {self.gamma_ff:g}" if self.gamma_ff != 1 else "",
            thickness_mm=self.thickness_mm,
        )


class IiwCurve(StandardCurve):
    type: Literal["iiw"]
    fat: float = Field(ge=5, le=1000)
    knee_cycles: float = 1e7
    below: Below = 5.0

    @field_validator("knee_cycles")
    @classmethod
    def _check_knee(cls, cycles: float) -> float:
        if cycles not in standards.IIW_KNEES_CYCLES:
            raise ValueError(
                f"should be 1e7 (today's recommendations) or 5e6 (earlier ones), but is {cycles:g}"
            )
        return cycles

    def build(self) -> PowerLaw:
        return standards.iiw(
            self.fat, self.gamma_mf, self.knee_cycles, _second_slope(self.below, 3)
        )

    def describe(self) -> str:
        below = _describe_below(_second_slope(self.below, 3))
        return self._with_factors(
            f"IIW FAT {self.fat:g} with {below} past {self.knee_cycles:g} cycles"
        )


def _known_class(name: str, known: dict[str, Any], standard: str) -> str:
    if (spelt := name.strip().upper()) not in known:
        raise ValueError(f"{standard} has no class '{name}'. Choose from: {', '.join(known)}")
    return spelt


class DnvCurve(StandardCurve):
    type: Literal["dnv-2016"]
    detail_class: str = Field(alias="class")
    thickness_mm: Thickness = standards.REFERENCE_THICKNESS_MM

    @field_validator("detail_class")
    @classmethod
    def _check_class(cls, name: str) -> str:
        return _known_class(name, standards.DNV_2016_CLASSES, "DNV-RP-C203")

    def build(self) -> PowerLaw:
        return standards.dnv_2016(self.detail_class, self.gamma_mf, self.thickness_mm)

    def describe(self) -> str:
        return self._with_factors(
            f"DNV-RP-C203 (2016) class {self.detail_class} in air", thickness_mm=self.thickness_mm
        )


class Bs7608Curve(StandardCurve):
    type: Literal["bs7608"]
    detail_class: str = Field(alias="class")
    standard_deviations: float = Field(2.0, ge=0, le=5)

    @field_validator("detail_class")
    @classmethod
    def _check_class(cls, name: str) -> str:
        return _known_class(name, standards.BS7608_CLASSES, "BS 7608")

    def build(self) -> PowerLaw:
        return standards.bs7608(self.detail_class, self.gamma_mf, self.standard_deviations)

    def _stated_scatter(self) -> tuple[float, float]:
        return standards.BS7608_CLASSES[self.detail_class][2], self.standard_deviations

    def describe(self) -> str:
        return self._with_factors(
            f"BS 7608 class {self.detail_class}",
            f"{self.standard_deviations:g} standard deviations below the mean",
        )


CurveSettings = Annotated[
    PowerCurve | GattsCurve | TwoConstantCurve | En1993Curve | IiwCurve | DnvCurve | Bs7608Curve,
    *BY_TYPE,
]
