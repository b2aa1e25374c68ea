"""A daemon that is driven by hand: the real folder source, inbox, pipeline, store and commands."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from daq_monitor.config.load import parse_config
from daq_monitor.service.commands import SetExcluded, Zero
from daq_monitor.service.daemon.inbox import Inbox
from daq_monitor.service.daemon.pipeline import Pipeline
from daq_monitor.service.history.recount import recount_history
from daq_monitor.sources.folder.follower import Follower
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from daq_monitor.store.upkeep import reset_history
from tests.support import STEEL

RATE_HZ = 2
FILE_CHANNELS = ["e1", "e2", "e3"]


class Installation:
    """Rosettes "a" and "b" read a logger's folder, and "live" reads a wire."""

    def __init__(self, folder, state_dir="state"):
        self.folder, self.incoming, self._state_dir = folder, folder / "incoming", state_dir
        self.incoming.mkdir(exist_ok=True)
        self.settings = {"source": "logger", "notch_factor": 1.0, "time_zone": "UTC", "tee": False}
        self.posting, self._running = None, None

    @property
    def config(self):
        return self.config_in(self._state_dir)

    def config_in(self, state_dir, only_files=False):
        source = self.settings["source"]
        point = {"material": "steel", "criterion": "normal", "planes": 1, "source": source}
        point |= {"notch_factor": self.settings["notch_factor"], "design_life_h": 1000}
        logger = {"type": "folder", "path": "incoming", "channels": FILE_CHANNELS, "settle_s": 0}
        sources = {source: logger | {"rate_hz": RATE_HZ}}
        rosettes = {
            "a": point | {"gauges": {"e1": 0}},
            "b": point | {"gauges": {"e2": 0} | ({"e3": 90} if self.settings["tee"] else {})},
        }
        if not only_files:
            sources["wire"] = {"type": "serial", "port": "-", "rate_hz": RATE_HZ, "channels": ["w"]}
            rosettes["live"] = point | {"source": "wire", "gauges": {"w": 0}}
        tables = {"site": "rig", "state_dir": state_dir, "time_zone": self.settings["time_zone"]}
        tables |= {"sources": sources, "materials": {"steel": STEEL}, "rosettes": rosettes}
        return parse_config(tables | {"recording": {}, "web": {}}, folder=self.folder)

    def start(self):
        config, source, self._running = self.config, self.settings["source"], ExitStack()
        self.store = self._running.enter_context(open_store(config))
        self.inbox = Inbox(config)
        self._pipeline = Pipeline(self.store, self.inbox, 1.0)
        bookmarks = self.store.engine.bookmarks_to_resume(source)
        self._follower = Follower(
            config, source, config.sources[source], bookmarks, lambda *_: None
        )
        self.work()

    def work(self):
        """Read what is new, count it, and commit it."""
        self._follower._listing._sweep_due_s = 0.0
        for _ in range(3):  # a change is seen first, and the file is read once it has settled
            for block in self._follower.poll():
                self.inbox.deliver(block)
        self._pipeline.count()
        self._pipeline._fed_monotonic_s = self._pipeline._details_due_s = 0.0  # as when it is idle
        self.posting = self._pipeline.commit(
            dict.fromkeys(self.store.engine.config.sources, True), False
        )

    def stop(self):
        self.store.finish()
        self.cut_power()

    def cut_power(self):
        if self._running:
            self._running.close()
        self._running = None

    def set_excluded(self, rosette, period_id, excluded):
        return self._send(
            SetExcluded(excluded, [rosette], [period_id], None, None, "me", "a trial")
        )

    def zero(self):
        return self._send(Zero({"wire": ["w"]}))

    def recount(self):
        recount_history(self.config, False, lambda _: None)

    def reset(self, rosettes):
        reset_history(self.config, rosettes, False)

    def stored(self):
        return read_stored(self.config)

    def start_a_copy(self):
        """Start on what a power cut would leave now, and return the states."""
        shutil.copytree(self.folder / "state", self.folder / "copy")
        try:
            with open_store(config := self.config_in("copy")) as store:
                return Pipeline(store, Inbox(config), 1.0).commit({}, False, final=True).states
        finally:
            shutil.rmtree(self.folder / "copy")

    def _send(self, command):
        with ThreadPoolExecutor(1) as other_process:
            answer = other_process.submit(command.send, self.config)
            while self._running and not answer.done():
                self.work()
            return answer.result()
