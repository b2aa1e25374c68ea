"""Count ten simulated years with a spike every day, and measure what has to stay bounded.

    python -m tools.faults.years [--short]

Each day has 3000 rows, on 180 planes. That is enough to fill the classes of a month's period.
"""

import sys
import tempfile
import time
from pathlib import Path

import psutil

from daq_monitor.base.block import Block
from daq_monitor.service.commands import SetExcluded
from daq_monitor.store.opening import open_store
from tests.service.rig import GAUGES, road_microstrain
from tests.store.bench import commit, rig

DAY_S, DAY_ROWS = 86_400, 3000


def main():
    days = 100 if "--short" in sys.argv else 3653
    with tempfile.TemporaryDirectory(prefix="years-") as work:
        config = rig(Path(work), {"planes": 180})
        with open_store(config) as store:
            for day in range(days):
                values = road_microstrain(3, DAY_ROWS, day).round(2)
                values[0, DAY_ROWS // 2] += 4000
                clock = {"rate_hz": 100.0, "end_unix_s": 1.8e9 + day * DAY_S, "restart": True}
                commit(store, Block("s", tuple(GAUGES), values, **clock))
                if day % (days // 5) == days // 5 - 1:
                    store.checkpoint()
                    memory_mb = psutil.Process().memory_info().rss / 1e6
                    print(f"day {day + 1}: {memory_mb:.0f} MB of memory", flush=True)
            store.finish()
        began_s = time.monotonic()
        with open_store(config) as store:
            start_s, periods = (
                time.monotonic() - began_s,
                store.engine.rosettes["r"].history.periods(),
            )
            store.finish()
        began_s = time.monotonic()
        SetExcluded(True, [], [periods[0].id], None, None, "tester", "a trial").send(config)
        exclude_s = time.monotonic() - began_s
        store_mb = (
            sum(path.stat().st_size for path in config.state_dir.iterdir() if path.is_file()) / 1e6
        )
    print(f"{store_mb:.0f} MB of store, start {start_s:.1f} s, exclude {exclude_s:.1f} s")
    assert store_mb < 100


if __name__ == "__main__":
    main()
