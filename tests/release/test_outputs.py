"""Today's outputs against those that release 1.1.0 gave. Keys may be added, and none may change.

These tests show only that nothing has moved. Whether a figure is right is tested elsewhere.
"""

import re
from pathlib import Path

import pytest

from tests.release import outputs

PINNED = outputs.pinned(Path(__file__).with_name("1.1.0"))
CASES = outputs.replay_cases()


# The release's calendar took all of a suspect period's damage as suspect. Its recount lost most.
_SUSPECT_DAMAGE = r"^/(recounted/.*|.*\.csv/rows/\d+)/suspect_damage$|^/recounted/warnings$"
# Its periods ran on across the gaps between logs.
_PERIODS = r"/exports/r-(periods|hours)\.csv|/period$"
_WITH_GAPS = ("filtered logs", "a step between logs", "an odometer")


def reworded(warnings):
    """Return the release's warnings as they now are. It named a gap between logs twice."""
    kept = [text for text in warnings if "after the file before it ends" not in text]
    return [text.replace("Damage done meanwhile", "Damage done in a gap") for text in kept]


def differences(then, now, where=""):
    """Yield each place at which `now` lacks or has changed something of `then`."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            value = reworded(value) if key == "warnings" else value
            yield from differences(value, now.get(key, ...), f"{where}/{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        if "/verdicts/" in where and where.endswith("/3"):  # reservations, which have no order
            then, now = sorted(then), sorted(now)
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{where}/{index}")
    elif now != (pytest.approx(then, rel=1e-8, abs=1e-22) if isinstance(then, float) else then):
        yield f"{where}: {then} became {now}"


def but_for(corrected, found):
    return [each for each in found if not re.search(corrected, each.partition(": ")[0])]


@pytest.mark.parametrize("name", CASES)
def test_a_replay_gives_what_the_release_gave(name, tmp_path):
    found = differences(PINNED[name], outputs.replayed(*CASES[name], tmp_path))
    assert (but_for(_PERIODS, found) if name in _WITH_GAPS else [*found]) == []


def test_a_stored_history_gives_what_the_release_gave(tmp_path):
    # The release took this from the log of events, which outlives the history that had the spikes.
    reservations = PINNED["stored life"]["carried over"]["verdicts"][0][3]
    reservations[:] = [text for text in reservations if "had spikes" not in text]
    found = differences(PINNED["stored life"], outputs.stored_life(tmp_path))
    assert but_for(_SUSPECT_DAMAGE, found) == []
