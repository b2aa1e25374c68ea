"""One clean log, the tools to write it in other ways, and what reading it should give."""

from dataclasses import dataclass

import numpy as np

from daq_monitor.logs.sequence import LogOptions, LogSequence
from tests.support import make_config

ROWS = 240
RATE_HZ = 50
TIMES_S = np.arange(ROWS) / RATE_HZ
STRAIN = np.random.default_rng(5).normal(0, 600, (3, ROWS)).round(2)
NAMES = ("time", "e1", "e2", "e3")


def cells(times=None, number="{:.2f}".format, strain=STRAIN):
    times = [f"{time:.2f}" for time in TIMES_S] if times is None else times
    return [[str(time), *map(number, row)] for time, row in zip(times, strain.T, strict=True)]


def table(rows=None, header=(NAMES,), separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in [*header, *(rows or cells())])


def inserted(text, at, *lines):
    old = text.splitlines(keepends=True)
    return "".join([*old[:at], *(line + "\n" for line in lines), *old[at:]])


CLEAN = table()


@dataclass
class Read:
    history: LogSequence
    blocks: list

    @property
    def values(self):
        return np.hstack([block.values for block in self.blocks])

    @property
    def microstrain(self):
        units = self.blocks[0].units
        return self.values * np.array([[1e6 if unit == "strain" else 1] for unit in units])

    @property
    def duration_s(self):
        if not self.blocks[0].rate_hz:
            return None
        return sum(
            b.rows / b.rate_hz if b.steps_s is None else b.steps_s.sum() for b in self.blocks
        )

    @property
    def gap_s(self):
        return sum(block.gap_s for block in self.blocks)

    @property
    def warnings(self):
        return "\n".join(map(str, self.history.findings))


def read_paths(paths, gauges=NAMES[1:], config=None, **options):
    angles_deg = (0, 45, 90) if len(gauges) == 3 else (0, 90)
    config = config or make_config(rosette={"gauges": dict(zip(gauges, angles_deg, strict=False))})
    history = LogSequence(paths, config, LogOptions(**options))
    return Read(history, list(history.blocks()))


def source(channels=NAMES[1:], **keys):
    return {
        "type": "serial",
        "port": "/dev/ttyUSB0",
        "rate_hz": RATE_HZ,
        "channels": list(channels),
    } | keys
