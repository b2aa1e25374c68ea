"""A store with years of history on every rosette, made in a minute."""

from dataclasses import replace

from daq_monitor.base.block import Block
from daq_monitor.monitor.engine import Engine
from daq_monitor.store.opening import open_store
from tests.service.rig import road_microstrain

RUNS, RUN_ROWS = 400, 20_000
YEAR_S, END_UNIX_S = 365.25 * 86_400, 1.79e9


def store_years(config, years):
    """Count one rosette's runs, each with a spike, and give all the others the same history.

    Returns the number of samples that each then has.
    """
    name = next(iter(config.rosettes))
    first = Engine(config.model_copy(update={"rosettes": {name: config.rosettes[name]}}), counts={})
    source, gauges = config.source_of(name), tuple(config.gauges_of(name))
    for run in range(RUNS):
        values = road_microstrain(len(gauges), RUN_ROWS, run)
        values[0, RUN_ROWS // 2] += 4000
        end_unix_s = END_UNIX_S - years * YEAR_S * (1 - run / RUNS)
        first.feed(Block(source, gauges, values, end_unix_s=end_unix_s, restart=True))
    history = first.rosettes[name].history
    history.cut()
    with open_store(config) as store:
        for rosette in store.engine.rosettes.values():
            rosette.history.restore(history.snapshot())
            for index, period in enumerate(history.closed):
                copy = replace(period, id=store.engine.records.new_id())
                rosette.history.closed[index] = copy
                store.engine.counts[copy.id] = first.counts[period.id]
        store.engine.notice_change()
        store.finish()
    return history.samples
