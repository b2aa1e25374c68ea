"""Flags that choose a stored history, or a part of one."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.cli.flags.common import ConfigPath, Rosettes, flag
from daq_monitor.cli.flags.times import read_time

if TYPE_CHECKING:
    from daq_monitor.store.recovery import Stored
    from daq_monitor.store.requests import Answer

LONGEST_REASON = 500


@dataclass(frozen=True, kw_only=True)
class HistoryFlags:
    """Which stored history to read."""

    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="The TOML configuration.")
    ] = None
    store: Annotated[
        Path | None,
        flag("--store", "PATH", "Read this backup, archive or state folder. It needs no -c."),
    ] = None

    def read(self) -> "Stored":
        from daq_monitor.config.load import load_config
        from daq_monitor.store.recovery import read_stored

        if not (self.config or self.store):
            raise InputError("give the configuration with --config (-c), or a backup with --store")
        return read_stored(load_config(self.config) if self.config else None, self.store)


@dataclass(frozen=True, kw_only=True)
class PeriodFlags:
    """Which periods to exclude or include."""

    config: ConfigPath
    ids: Annotated[
        list[int] | None,
        flag("--period", "ID", "A period, as `periods` lists it. May be repeated."),
    ] = None
    more_ids: Annotated[list[int] | None, typer.Argument(metavar="[ID]...", hidden=True)] = None
    start: Annotated[
        str | None,
        flag("--from", "TIME", "Such as 2027-03-02T09:14:00. It is in time_zone, unless it says."),
    ] = None
    end: Annotated[str | None, flag("--to", "TIME", "The end of that time.")] = None
    rosettes: Rosettes = None

    def set_excluded(self, excluded: bool, reason: str) -> None:
        """Exclude or include the periods, and print what was done."""
        from daq_monitor.config.load import load_live_config
        from daq_monitor.service.commands import SetExcluded
        from daq_monitor.store.corrections import user_name

        ids = [*(self.ids or ()), *(self.more_ids or ())]
        if bool(ids) == bool(self.start or self.end) or bool(self.start) != bool(self.end):
            raise InputError("give either --period, or both --from and --to")
        config = load_live_config(self.config)
        from_s = read_time("--from", self.start, config.zone) if self.start else None
        to_s = read_time("--to", self.end, config.zone) if self.end else None
        if from_s is not None and to_s is not None and from_s > to_s:
            raise InputError("--from is later than --to. Swap them")
        if len(reason) > LONGEST_REASON:
            raise InputError(f"--reason has over {LONGEST_REASON} characters. Shorten it")
        reason = printable(" ".join(reason.split()), 8 * LONGEST_REASON)
        choice = excluded, self.rosettes or [], ids, from_s, to_s, user_name(), reason
        print_answer(SetExcluded(*choice).send(config))


def print_answer(answer: "Answer") -> None:
    """Print what a command did, and raise an error for what it refused."""
    for line in answer.done:
        print(line)
    if answer.refused:
        raise (InputError if answer.bad_input else DaqMonitorError)(" ".join(answer.refused))
