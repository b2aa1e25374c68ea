"""The flags that stand in for a configuration in `replay --gauges`."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq_monitor.base.errors import InputError
from daq_monitor.cli.flags.common import flag, flag_name

if TYPE_CHECKING:
    from daq_monitor.config.settings import Config

_USUAL_CRITERIA = ("normal", "weighted-shear")
_FLAG_OF_KEY = {
    "youngs_modulus_mpa": "--modulus",
    "poisson_ratio": "--poisson",
    "curve": "--curve",
    "mean_stress": "--mean-stress",
    "criterion": "--criterion",
    "gate_mpa": "--gate",
    "zero_first_s": "--zero-first",
}


@dataclass(frozen=True)
class AnalysisFlags:
    """A group of flags, each as the user typed it."""

    gauges: Annotated[
        str | None,
        flag(
            "--gauges",
            "COLUMN=ANGLE,...",
            "In place of -c: each gauge's column (a name, or a position from 1) and angle in "
            "degrees, as in e1=0,e2=45,e3=90. The next eight flags go with it.",
        ),
    ] = None
    modulus: Annotated[
        float | None, flag("--modulus", "MPA", "Young's modulus. Default: 210000, for steel.")
    ] = None
    poisson: Annotated[
        float | None, flag("--poisson", "RATIO", "Poisson's ratio. Default: 0.3.")
    ] = None
    curve: Annotated[
        str | None,
        flag(
            "--curve",
            "TABLE",
            "The S-N curve, such as 'iiw, fat = 90' or "
            "'power, slope = 5, amplitude_mpa = 70, cycles = 1e7'.",
        ),
    ] = None
    mean_stress: Annotated[
        str | None, flag("--mean-stress", "TABLE", "Such as swt or 'goodman, ultimate_mpa = 500'.")
    ] = None
    criterion: Annotated[
        str | None,
        flag("--criterion", "TABLE", "Such as integral. Default: normal and weighted-shear."),
    ] = None
    gate: Annotated[
        float | None, flag("--gate", "MPA", "Leave out cycles with a smaller range.")
    ] = None
    zero_first: Annotated[
        float | None, flag("--zero-first", "S", "Zero the gauges on the first so many seconds.")
    ] = None
    gauge_factor: Annotated[
        float | None,
        typer.Option(
            metavar="K",
            min=0.1,
            max=500,
            help="Read mV/V as quarter bridges with this gauge factor.",
        ),
    ] = None

    def refuse_beside_config(self) -> None:
        if self.gauges is not None:
            raise InputError(
                "give -c or --gauges, not both: the configuration names its own gauges"
            )
        if self.gauge_factor:
            raise InputError(
                "with -c, give gauge_factor in the configuration, under [channels.NAME]"
            )
        for name in [name for name, value in vars(self).items() if value is not None]:
            raise InputError(f"{flag_name(name)} goes with --gauges. With -c, set it in that file")

    def tables(self) -> dict[str, Any]:
        """Return the tables of the configuration that these flags stand for."""
        from daq_monitor.cli.flags.material import parse_table
        from daq_monitor.config.materials import STEEL

        def given(**keys: Any) -> dict[str, Any]:
            return {key: value for key, value in keys.items() if value is not None}

        typed = given(curve=self.curve, mean_stress=self.mean_stress, criterion=self.criterion)
        parsed = {key: parse_table(key, text) for key, text in typed.items()}
        criteria = [parsed.pop("criterion")] if self.criterion is not None else _USUAL_CRITERIA
        changed = given(youngs_modulus_mpa=self.modulus, poisson_ratio=self.poisson) | parsed
        material = "part" if changed else "steel"
        rosette = {"material": material, "gauges": parse_gauges(self.gauges or "")}
        channel = given(gauge_factor=self.gauge_factor, zero_first_s=self.zero_first)
        return {
            "materials": {material: STEEL.model_dump(exclude_unset=True) | changed},
            "rosettes": {
                each if isinstance(each, str) else "point": rosette
                | given(criterion=each, gate_mpa=self.gate)
                for each in criteria
            },
            **({"channels": {"*": channel}} if channel else {}),
        }

    def config(self) -> "Config":
        from daq_monitor.config.load import SettingsError, parse_config

        try:
            return parse_config(self.tables())
        except SettingsError as error:
            keys = error.key.split(".")[2:]
            name = _FLAG_OF_KEY.get(keys[0]) if keys else None
            where = " ".join([name, *keys[1:]]) if name else "--gauges"
            raise InputError(f"{where}: {error.problem}") from error


def parse_gauges(text: str) -> dict[str, float]:
    gauges: dict[str, float] = {}
    for part in filter(str.strip, re.split("[,;]", text)):
        name, _, angle = (word.strip() for word in part.rpartition("="))
        try:
            angle_deg = float(angle.removesuffix("°").replace("−", "-"))
        except ValueError:
            angle_deg = math.nan
        if not name or not math.isfinite(angle_deg):
            raise InputError(
                f"--gauges: '{part.strip()}' is not COLUMN=ANGLE. Give each gauge's angle in "
                "degrees, with a decimal point, as in --gauges e1=0,e2=45,e3=90"
            )
        if name in gauges:
            raise InputError(f"--gauges: '{name}' is given twice. Each gauge has its own column")
        gauges[name] = angle_deg
    if not gauges:
        raise InputError("--gauges is empty. Give it as in --gauges e1=0,e2=45,e3=90")
    return gauges
