"""[channels.NAME]: how a channel's readings become strain, a speed or a temperature."""

from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from daq_monitor.base.block import Unit
from daq_monitor.config.base import KeyProblem, Positive, Range, Section

DEFAULT_VALID_RANGE = (-10_000.0, 10_000.0)
EVERY_GAUGE = "*"
DERIVING_KEYS = frozenset({"sum", "hot_spot_mm"})
SLOW_CHANNEL_KEYS = frozenset({"scale", "offset", "valid_range", "hold_s"})
"""Only these keys apply to a temperature, a speed or an odometer."""


class ChannelAddress(NamedTuple):
    source: str
    name: str


class TemperatureSettings(Section):
    """A gauge's thermal output: what it reads when the part is free to expand."""

    channel: str
    microstrain_per_c: tuple[float, ...] = Field(min_length=1, max_length=6)
    """These multiply ΔT, ΔT² and so on. A single number multiplies ΔT."""
    reference_c: float = 20.0

    @field_validator("microstrain_per_c", mode="before")
    @classmethod
    def _accept_one_number(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]


class ChannelSettings(Section):
    unit: Unit | None = None
    scale: float = 1.0
    offset: float = 0.0
    """A reading is first turned into reading × scale + offset."""
    valid_range: Range | None = None
    """For a gauge, the range is in microstrain and overrides the range of the source."""
    hold_s: Positive = 60.0
    """The last reading of a slow channel is used for this long."""

    mv_per_v_per_count: Positive | None = None
    gauge_factor: float | None = Field(None, ge=0.1, le=500)
    bridge: Literal["quarter", "half", "full"] = "quarter"
    polarity: Literal[1, -1] = 1
    gauge_ohm: Positive | None = None
    lead_ohm: Positive | None = None
    lead_wires: Literal[2, 3] = 3
    shunt_ohm: Positive | None = None
    shunt_reading_microstrain: float | None = None
    transverse_sensitivity_percent: float = Field(0.0, ge=-20, le=20)
    temperature: TemperatureSettings | None = None

    zero_microstrain: float = 0.0
    zero_first_s: float | None = Field(None, gt=0, le=3600)

    spikes: Literal["flag", "reject"] = "flag"
    step_after_gap: Literal["count", "ignore"] = "count"
    spike_microstrain: Positive | None = None
    spike_samples: int = Field(3, ge=1, le=100)
    low_pass_hz: Positive | None = None
    low_pass_order: int = Field(4, ge=1, le=8)
    drift_removal_s: float | None = Field(None, gt=0, le=1e6)

    stuck_after_s: Positive = 10.0
    drift_limit_microstrain: Positive = 200.0

    sum: dict[str, Annotated[float, Field(ge=-1e3, le=1e3)]] | None = Field(
        None, min_length=1, max_length=64
    )
    """This makes it a derived channel: the sum of these channels, each times its weight."""
    hot_spot_mm: dict[str, Positive] | None = Field(None, min_length=2, max_length=5)
    """This makes it the strain at a weld toe, from gauges at these distances from the toe."""

    @property
    def is_derived(self) -> bool:
        return bool(self.sum or self.hot_spot_mm)

    @model_validator(mode="after")
    def _check_derived(self) -> Self:
        if self.is_derived and len(self.model_fields_set) > 1:
            raise KeyProblem(
                max(self.model_fields_set, key=lambda key: (key not in DERIVING_KEYS, key)),
                "a derived channel takes either sum or hot_spot_mm, and no other key. Calibrate "
                "and filter the gauges that it is made of",
            )
        distances_mm = sorted((self.hot_spot_mm or {}).values())
        if any(far < 1.01 * near for near, far in pairwise(distances_mm)):
            raise KeyProblem("hot_spot_mm", "two gauges are at one distance. Give each its own")
        return self

    @property
    def transverse_sensitivity(self) -> float:
        return self.transverse_sensitivity_percent / 100

    @property
    def is_zeroed(self) -> bool:
        """Whether the settings give the gauge a zero, or say that it needs none."""
        keys = {"zero_microstrain", "zero_first_s", "drift_removal_s", "offset"}
        return not keys.isdisjoint(self.model_fields_set)

    @field_validator("scale", "shunt_reading_microstrain")
    @classmethod
    def _refuse_zero(cls, value: float | None) -> float | None:
        if value == 0:
            raise ValueError("must not be 0")
        return value

    def check_gauge(self) -> None:
        """Raise KeyProblem unless the keys of a gauge, gathered from all its tables, agree."""
        for key, companions in _GO_TOGETHER.items():
            for companion in companions:
                if getattr(self, key) is not None and getattr(self, companion) is None:
                    raise KeyProblem(companion, f"missing, and {key} needs it")
        if self.lead_ohm and self.shunt_ohm:
            raise KeyProblem("lead_ohm", "a shunt calibration includes the leads. Give only one")
        if self.lead_ohm and self.bridge != "quarter":
            raise KeyProblem("lead_ohm", "applies to a quarter bridge only. Use a shunt instead")
        if self.drift_removal_s and self.zero_first_s:
            raise KeyProblem(
                "zero_first_s", "drift_removal_s leaves nothing to zero. Give only one"
            )

    def check_unit(self, unit: Unit) -> None:
        """Raise KeyProblem unless readings in this unit can be turned into strain."""
        if unit == "mV/V" and self.gauge_factor is None:
            raise KeyProblem("gauge_factor", "missing, and readings in mV/V need it")
        if unit != "counts" or self.mv_per_v_per_count:
            return
        if "scale" not in self.model_fields_set:
            raise KeyProblem(
                "scale",
                "missing. Readings in counts need scale, in microstrain per count, "
                "or else mv_per_v_per_count and gauge_factor",
            )
        if self.gauge_factor and not self.shunt_ohm:
            raise KeyProblem(
                "gauge_factor",
                "would have no effect, since scale gives microstrain per count. "
                "Remove it, or put mv_per_v_per_count in the place of scale",
            )

    def check_rate(self, rate_hz: float | None) -> None:
        """Raise KeyProblem unless the filters and the zero can work at this sampling rate."""
        for key in ("low_pass_hz", "drift_removal_s", "zero_first_s"):
            if getattr(self, key) and not rate_hz:
                raise KeyProblem(key, "needs the sampling rate. Give it as rate_hz, or by --rate")
        if rate_hz and self.low_pass_hz and not 1e-5 <= self.low_pass_hz / rate_hz < 0.5:
            raise KeyProblem(
                "low_pass_hz",
                f"at {rate_hz:g} samples a second it must be at least {rate_hz / 1e5:g} "
                f"and below {rate_hz / 2:g}",
            )
        if rate_hz and self.drift_removal_s and self.drift_removal_s * rate_hz < 10:
            raise KeyProblem("drift_removal_s", f"must span 10 samples: {10 / rate_hz:g} or more")


_GO_TOGETHER = {
    "mv_per_v_per_count": ("gauge_factor",),
    "lead_ohm": ("gauge_ohm",),
    "shunt_ohm": ("shunt_reading_microstrain", "gauge_ohm", "gauge_factor"),
    "shunt_reading_microstrain": ("shunt_ohm",),
}
