"""The `labjack` source: a T-series device in stream mode, through the LJM library."""

import io
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

import numpy as np

from daq_monitor.base.errors import InputError, import_extra
from daq_monitor.config.source_libraries import LabjackSettings
from daq_monitor.sources.binary import saturate
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.faults import SourceFault

_GROUND = 199  # As the negative side of an input, this number means ground.
_VOLTAGE_RANGE_V = 10.0
_DEVICE_BUFFER_BYTES = 32_768  # This is the most allowed, and eight times the default.
_MOST_BATCHES = 200
_NOT_FOUND = "no such LabJack is connected. Check the cable, `model` and `identifier`"
_EXPLANATIONS = {
    1227: _NOT_FOUND,
    1314: _NOT_FOUND,
    1230: "the LabJack is busy. Stop the program that holds it, such as a running daq-monitor",
    1239: "the LabJack was unplugged",
    1263: "the LabJack does not answer",
    1301: "the library's buffer overflowed, so samples were lost",
}


class LabjackDriver(Driver[LabjackSettings]):
    """Streams scans. Those that the device had to skip hold a dummy value, and count as lost."""

    def __init__(self, settings: LabjackSettings) -> None:
        super().__init__(settings)
        with redirect_stdout(io.StringIO()):  # the package prints that its library is missing
            self._ljm = import_extra("labjack.ljm", "labjack", "A source of type 'labjack'")
        constants = self._ljm.constants
        try:
            # From now on, a read returns at once.
            self._ljm.writeLibraryConfigS(
                constants.STREAM_SCANS_RETURN, constants.STREAM_SCANS_RETURN_ALL_OR_NONE
            )
        except AttributeError as error:
            raise InputError(
                "A source of type 'labjack' needs LabJack's LJM library, which pip does not "
                "bring. Install it from labjack.com"
            ) from error
        is_voltage = np.isin(settings.channels, settings.voltage_channels)
        per_volt = 1000 / (settings.excitation_v * settings.amplifier_gain)
        self._factors = np.where(is_voltage, 1.0, per_volt)
        self._ranges_v = np.where(is_voltage, _VOLTAGE_RANGE_V, settings.range_v)

    def open(self) -> None:
        settings, ljm = self.settings, self._ljm
        self._skipped = 0  # scans since the last good one
        with self._faults():
            handle = ljm.openS(settings.model, settings.connection.upper(), settings.identifier)
            self._handle = handle
            self._held.callback(ljm.close, handle)
            self._held.callback(ljm.eStreamStop, handle)
            with suppress(ljm.LJMError):  # a program that was killed leaves its stream running
                ljm.eStreamStop(handle)
            registers = self._registers()
            ljm.eWriteNames(handle, len(registers), list(registers), list(registers.values()))
            count = len(settings.inputs)
            addresses, _ = ljm.namesToAddresses(count, list(settings.inputs))
            batch = max(round(settings.rate_hz * READ_S), 1)
            self._adopt_rate(ljm.eStreamStart(handle, batch, count, addresses, settings.rate_hz))

    def read(self) -> Rows:
        time.sleep(READ_S)
        volts = np.array(self._waiting_volts()).reshape(-1, len(self._factors))
        good = np.flatnonzero((volts != self._ljm.constants.DUMMY_VALUE).all(axis=1))
        skipped = np.diff([-1 - self._skipped, *good, len(volts)]) - 1
        self._skipped = int(skipped[-1])
        lost = {int(row): int(skipped[row]) for row in np.flatnonzero(skipped[:-1])}
        return Rows(saturate(volts[good], -self._ranges_v, self._ranges_v) * self._factors, lost)

    def _waiting_volts(self) -> list[float]:
        volts: list[float] = []
        with self._faults():
            for _ in range(_MOST_BATCHES):
                try:
                    volts += self._ljm.eStreamRead(self._handle)[0]
                except self._ljm.LJMError as error:
                    # With scans in hand, deliver them: a stream that has died fails again.
                    if volts or error.errorCode == self._ljm.errorcodes.NO_SCANS_RETURNED:
                        break
                    raise
        return volts

    def _registers(self) -> dict[str, float]:
        settings = self.settings
        registers: dict[str, float] = {
            "STREAM_RESOLUTION_INDEX": settings.resolution_index,
            "STREAM_BUFFER_SIZE_BYTES": _DEVICE_BUFFER_BYTES,
        }
        if settings.model != "T8":
            registers["STREAM_SETTLING_US"] = 0  # automatic
        if settings.model == "T4":
            return registers
        registers |= {"STREAM_TRIGGER_INDEX": 0, "STREAM_CLOCK_SOURCE": 0}
        wiring = zip(settings.channels, settings.inputs, self._ranges_v, strict=True)
        for channel, terminal, range_v in wiring:
            registers[f"{terminal}_RANGE"] = (
                11 if (settings.model, range_v) == ("T8", 10) else range_v
            )
            if settings.model == "T7":
                paired = settings.differential and channel not in settings.voltage_channels
                negative = int(terminal.removeprefix("AIN")) + 1 if paired else _GROUND
                registers[f"{terminal}_NEGATIVE_CH"] = negative
        return registers

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except self._ljm.LJMError as error:
            reason = _EXPLANATIONS.get(error.errorCode)
            message = f"{reason} (LJM error {error.errorCode})" if reason else str(error)
            raise SourceFault(message) from error
