"""Reads MTS RPC III files through rpc3-file, which holds a whole file in memory."""

import warnings
from pathlib import Path
from typing import Any

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import import_extra
from daq_monitor.logs.base.log import Column
from daq_monitor.logs.base.units import stated_unit
from daq_monitor.logs.formats.binary import ChannelLog, rate_of


class Rpc3Log(ChannelLog):
    format = "RPC3"

    def _open(self, path: Path) -> None:
        rpc3 = import_extra("rpc3.rpc3", "rpc3", "Reading RPC3")
        rpc3.progressbar = False
        with warnings.catch_warnings(action="ignore"):
            self._channels, header = rpc3.read(str(path))
            self.lengths = [len(channel.data) for channel in self._channels]
            self.columns = [
                Column(
                    printable(str(c.name), 200),
                    printable(stated_unit(str(c.unit))),
                    rate_hz=rate_of(c.dt, digits=6),
                )
                for c in self._channels
            ]
            padded = (
                "SAMPLES" not in header
                and max(self.lengths) < header["FRAMES"] * header["PTS_PER_FRAME"]
            )
        # The reader keeps the first row of the last frame's padding, and zeros would make a cycle.
        if padded and not any(channel.data[-1] for channel in self._channels):
            self.lengths = [length - 1 for length in self.lengths]
            self.assumptions.append("The zeros that fill the last RPC3 frame are left out.")

    def _read(self, index: int, start: int, stop: int) -> Any:
        return self._channels[index].data[start:stop]
