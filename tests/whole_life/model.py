"""The rows that should count, as a plain list, and their figures by the `rainflow` package."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np

from tests.support import STEEL, reference_sum

UNDATED = "undated"
_WHOLE_LIFE = STEEL["curve"]["amplitude_mpa"] ** 4 * STEEL["curve"]["cycles"]


@dataclass
class Row:
    day: str
    microstrain: float
    excluded: bool = False


def day_label(unix_s, zone):
    return (
        UNDATED if unix_s is None else f"{datetime.fromtimestamp(unix_s, ZoneInfo(zone)):%Y-%m-%d}"
    )


class History:
    """One single gauge's rows, in the order in which they came. Rejected ones are not numbers."""

    def __init__(self):
        self.rows, self.carried_damage = [], 0.0
        self.is_exact = True
        """This is false once a recount has had to estimate."""

    def add(self, times_s, readings, zone):
        self.rows += [
            Row(day_label(t, zone), value) for t, value in zip(times_s, readings, strict=True)
        ]

    def counted(self):
        return [row for row in self.rows if not row.excluded and not np.isnan(row.microstrain)]

    def damage(self, notch_factor, rows=None):
        readings = [row.microstrain for row in (self.counted() if rows is None else rows)]
        stress_mpa = np.repeat(readings, 2) * STEEL["youngs_modulus_mpa"] / 1e6
        return reference_sum(notch_factor * stress_mpa) / _WHOLE_LIFE if readings else 0.0

    def days(self, notch_factor):
        """Return each day's samples, and by how much its rows raised the damage."""
        samples, rises, so_far, before = Counter(), Counter(), [], 0.0
        for day, rows in groupby(self.counted(), key=lambda row: row.day):
            so_far += (rows := list(rows))
            damage = self.damage(notch_factor, so_far)
            samples[day] += len(rows)
            rises[day], before = rises[day] + damage - before, damage
        return samples, rises
