"""A simulated wagon bogie on ever worse track. The loads are plausible, and measured nowhere."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.load import parse_config
from daq_monitor.config.settings import Config


@dataclass(frozen=True)
class TrackStretch:
    """A stretch of track. The loads are amplitudes in the side frame."""

    start: float
    """As a share of the run."""
    caption: str
    speed_kmh: float
    bending_mpa: float
    torsion_mpa: float
    joint_mpa: float


STRETCHES = (
    TrackStretch(0.00, "Welded main line: the frame bends gently.", 90, 9, 1, 0),
    TrackStretch(0.18, "Jointed track: every rail joint rings the frame.", 80, 10, 2, 7),
    TrackStretch(0.36, "A twisted curve: torsion takes over, and the planes turn.", 70, 7, 14, 7),
    TrackStretch(0.66, "A worn branch line: heavy torsion and dipped joints.", 60, 6, 25, 11),
)

# By rosette, its share of the bending, the torsion and the joints.
_SHARES = {"side-frame": (1, 1, 1), "pedestal": (0.6, -0.6, 1.7), "bolster": (1, 0.06, 0.3)}

_BLEND = 0.06  # of the run, over which one stretch's loads become the next's
_SWAY_HZ = np.array([2.3, 3.7, 5.9, 8.3])
_SWAY_WEIGHTS = np.array([0.25, 0.3, 0.8, 0.25])
_ACROSS = 0.25  # σy over σx: a wide flange cannot contract freely
_RAIL_M = 12.5
_AXLES_M = np.array([0.0, 1.85])
_RING_HZ, _RING_DECAY_S = 27.0, 0.06
_NOISE_MICROSTRAIN = 0.3


def demo_config(state_dir: Path, source_port: int, broker_port: int, web_port: int) -> Config:
    table = tomllib.loads(files(__package__).joinpath("bogie.toml").read_text(encoding="utf-8"))
    table["sources"]["amplifier"]["port"] = f"socket://127.0.0.1:{source_port}"
    table["mqtt"]["url"] = f"mqtt://127.0.0.1:{broker_port}"
    return parse_config(
        table | {"state_dir": state_dir, "web": {"listen": f"127.0.0.1:{web_port}"}}
    )


def stretch_at(progress: float) -> TrackStretch:
    return [stretch for stretch in STRETCHES if stretch.start <= progress][-1]


class Bogie:
    """Gives what an amplifier on it would send. The stretches together take `duration_s`."""

    def __init__(self, config: Config, duration_s: float) -> None:
        self._config = config
        self._duration_s = duration_s
        (self._source,) = config.sources.values()
        self._noise = np.random.default_rng(0)
        self.samples = 0
        self._distance_m = 0.0

    def lines_until(self, time_s: float) -> bytes:
        """Return a line of text for each sample not yet given, up to that time."""
        rows = np.arange(self.samples, round(time_s * self._source.rate_hz))
        if not len(rows):
            return b""
        self.samples += len(rows)
        readings = self._readings(rows / self._source.rate_hz)
        table = np.array([readings[channel] for channel in self._source.channels]).T
        line = ",".join(["%.2f"] * table.shape[1]) + "\r\n"
        return (line * len(table) % tuple(table.ravel())).encode()

    def _readings(self, times_s: Floats) -> dict[str, Floats]:
        speed_kmh = self._blended("speed_kmh", times_s)
        sway = _sway(times_s, 1.0)
        bending = self._blended("bending_mpa", times_s) * sway
        torsion = self._blended("torsion_mpa", times_s) * (sway + 0.2 * _sway(times_s, 0.77))
        joints = self._blended("joint_mpa", times_s) * self._ringing(speed_kmh / 3.6)
        readings = {"speed": speed_kmh}
        for name, (of_bending, of_torsion, of_joints) in _SHARES.items():
            normal_mpa = of_bending * bending + of_joints * joints
            readings |= self._gauges(name, normal_mpa, of_torsion * torsion)
        return readings

    def _blended(self, key: str, times_s: Floats) -> Floats:
        progress = times_s / self._duration_s
        value = np.full_like(times_s, getattr(STRETCHES[0], key))
        for stretch in STRETCHES[1:]:
            value += (getattr(stretch, key) - value) * np.clip(
                (progress - stretch.start) / _BLEND, 0, 1
            )
        return value

    def _ringing(self, speed_m_s: Floats) -> Floats:
        """Return a dying oscillation from each axle's last rail joint."""
        distances_m = self._distance_m + np.cumsum(speed_m_s) / self._source.rate_hz
        self._distance_m = float(distances_m[-1])
        since_s = (distances_m - _AXLES_M[:, None]) % _RAIL_M / speed_m_s
        rings = np.exp(-since_s / _RING_DECAY_S) * np.sin(2 * np.pi * _RING_HZ * since_s)
        return np.asarray(rings.sum(axis=0))

    def _gauges(self, name: str, normal_mpa: Floats, shear_mpa: Floats) -> dict[str, Floats]:
        """Hooke's law, in microstrain."""
        rosette = self._config.rosettes[name]
        material = self._config.materials[rosette.material]
        poisson = material.poisson_ratio
        readings = {}
        for channel, angle_deg in rosette.gauges.items():
            cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
            along_mpa = normal_mpa * (cos**2 - poisson * sin**2)
            along_mpa += normal_mpa * _ACROSS * (sin**2 - poisson * cos**2)
            along_mpa += shear_mpa * 2 * (1 + poisson) * sin * cos
            noise = self._noise.normal(0, _NOISE_MICROSTRAIN, len(along_mpa))
            readings[channel] = 1e6 * along_mpa / material.youngs_modulus_mpa + noise
        return readings


def _sway(times_s: Floats, tempo: float) -> Floats:
    """Return a sum of a few modes that never quite repeats, with an amplitude of about 1."""
    phases = 2 * np.pi * tempo * _SWAY_HZ[:, None] * times_s + _SWAY_HZ[:, None]
    return np.asarray(_SWAY_WEIGHTS @ np.sin(phases))
