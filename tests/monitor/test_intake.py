"""Which rows count, when logs repeat each other."""

import numpy as np
import pytest

from daq_monitor.base.block import Block, undated_positions
from daq_monitor.monitor.common.records import Records
from daq_monitor.monitor.intake import ledger
from daq_monitor.monitor.intake.intake import Intake

START_UNIX_S, RATE_HZ = 1_774_000_800, 100
READINGS = np.random.default_rng(0).normal(size=(2, 200_000)).round(3)


def dated(start, stop, values=READINGS, later_s=0, ticks_hz=RATE_HZ):
    times_s = START_UNIX_S + later_s + np.arange(start, stop) * ticks_hz // RATE_HZ / ticks_hz
    clock = {"rate_hz": RATE_HZ, "end_unix_s": times_s[-1], "positions": times_s}
    return Block("s", ("a", "b"), values[:, start:stop], **clock)


def undated(start, stop, values=READINGS, key=2**32 - 1):
    positions = undated_positions(key, start, stop - start)
    return Block("s", ("a", "b"), values[:, start:stop], rate_hz=RATE_HZ, positions=positions)


@pytest.fixture
def intake():
    return Intake(ledger.Ledger(Records(), "-100"), "UTC")


def fed(intake, *blocks):
    """Return how many rows count, and the kinds of finding."""
    rows, kinds = 0, set()
    for part in (part for block in blocks for part in intake.admit(block)):
        intake.take(part)
        rows, kinds = rows + part.rows, kinds | {each.kind for each in part.findings}
    return rows, kinds - {"clock-step"}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("ticks_hz", [RATE_HZ, 1])
def test_overlapping_logs_count_as_their_union(intake, seed, ticks_hz):
    random, seen = np.random.default_rng(seed), set()
    for start in random.integers(0, 60, 30) * 300:
        rows = range(start, start + 300 * random.integers(1, 6))
        block = dated(rows.start, rows.stop, ticks_hz=ticks_hz)
        assert fed(intake, block)[0] == len(set(rows) - seen)
        seen.update(rows)


def test_the_order_of_the_columns_does_not_matter(intake):
    fed(intake, block := dated(0, 500))
    swapped = Block("s", ("b", "a"), block.values[::-1], rate_hz=RATE_HZ, positions=block.positions)
    assert fed(intake, swapped) == (0, {"repeated"})


def test_the_same_programme_at_a_later_time_counts(intake):
    assert (
        fed(intake, dated(0, 500), dated(0, 500, later_s=5), dated(0, 500, later_s=99))[0] == 1500
    )


def test_other_values_at_the_same_times_count(intake):
    assert fed(intake, dated(0, 500), dated(0, 500, -READINGS)) == (1000, {"same-times"})


@pytest.mark.parametrize("key", [0, 2**32 - 1])
def test_an_undated_log_counts_once_however_it_is_cut(intake, key):
    assert fed(intake, undated(0, 40, key=key), undated(40, 900, key=key))[0] == 900
    assert fed(intake, undated(0, 333, key=key), undated(333, 1000, key=key))[0] == 100


@pytest.mark.parametrize("row", [0, 1, 377, 899])
def test_undated_logs_that_differ_in_one_reading_both_count(intake, row):
    other = READINGS[:, :900].copy()
    other[1, row] += 0.001
    assert fed(intake, undated(0, 900), undated(0, 900, other)) == (1800, set())


def test_the_ledger_stays_bounded_and_still_knows_old_logs(intake, monkeypatch):
    monkeypatch.setattr(ledger, "MOST_FINGERPRINTS", 2000)
    logs = [dated(500 * n, 500 * n + 500, later_s=3600 * n) for n in range(400)]
    assert fed(intake, *logs)[0] == 200_000 and len(intake.ledger.fingerprints) <= 2000
    rows, kinds = fed(intake, *logs)
    assert rows == 0 and kinds <= {"repeated", "repeated-times"}
