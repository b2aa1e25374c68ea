"""Taking over a state folder for a run, and saying what happened since the last one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from daq_monitor.base.wording import format_duration, utc_stamp
from daq_monitor.config.settings import Config
from daq_monitor.monitor.engine import Engine
from daq_monitor.store.changes import refuse_changes, rewirings
from daq_monitor.store.folder import Folder
from daq_monitor.store.record_table import RecordTable
from daq_monitor.store.records import Head
from daq_monitor.store.recovery import Found, find, find_existing, recover
from daq_monitor.store.requests import clear_requests
from daq_monitor.store.store import Store


@contextmanager
def taken_over(config: Config) -> Iterator[tuple[Folder, Found]]:
    """Lock the folder of a stopped daemon, and yield it with the history that it holds."""
    folder = Folder(config)
    if not folder.path.is_dir():
        find_existing(folder)  # says that there is nothing here, before locking creates it
    with folder.locked():
        yield folder, find_existing(folder)


@contextmanager
def open_store(config: Config, prepare: Callable[[], None] = lambda: None) -> Iterator[Store]:
    """Lock the folder and recover its history. A refusal leaves every file as it was.

    `prepare` may be slow: it is called after every refusal, and before any write.
    """
    folder = Folder(config)
    with folder.locked():
        store = _recovered(config, folder, prepare)
        clear_requests(folder)
        store.open()
        yield store


def _recovered(config: Config, folder: Folder, prepare: Callable[[], None]) -> Store:
    if found := find(folder):
        refuse_changes(config, found.checkpoint)
    prepare()
    if found is None:
        store = Store(folder, Engine(config, counts=RecordTable({})), None)
        store.raise_event(
            "start", "info", "The state folder holds no history, so a new one begins."
        )
        return store
    checkpoint, head = found.checkpoint, found.latest
    store = Store(folder, recover(config, found), found)
    if not found.loss:
        folder.write_mark(head)  # a restored backup has none, and must before it has a journal
    message = downtime(head, Head(0, {}, {}), config.reads_only_files)
    store.raise_event("downtime", "info" if head.stopped else "warning", message)
    if (site := checkpoint.settings.get("site", config.site)) != config.site:
        message = f"The history of site '{site}' carries on as that of '{config.site}'."
        store.raise_event("configuration", "warning", message)
    for each in rewirings(config, checkpoint):
        store.raise_event("configuration", "warning", each.text, source=each.source)
    for name in config.rosettes:
        if name not in checkpoint.identity:
            message = f"Rosette '{name}' is new, and its history begins now."
            store.raise_event("configuration", "info", message, rosette=name)
    return store


def downtime(last: Head, now: Head, catches_up: bool = False) -> str:
    """Describe the time between two runs: by the kernel's clock, or after a boot by the wall's."""
    ending = "a clean stop" if last.stopped else "a crash or a power cut"
    if now.boot_id and now.boot_id == last.boot_id:
        length = f"for {format_duration(now.uptime_s - last.uptime_s)}"
    elif now.unix_s > last.unix_s:
        length = (
            f"for {format_duration(now.unix_s - last.unix_s)} by the wall clock, which may have "
            "stepped"
        )
    else:
        length = "for an unknown time, since the wall clock has stepped back"
    meanwhile = "The logger's files have waited" if catches_up else "Nothing was measured"
    return f"Resumed after {ending} at {utc_stamp(last.unix_s)}. {meanwhile} {length}."
