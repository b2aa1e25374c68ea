"""The `nidaqmx` source: strain modules by NI, through its driver or its gRPC Device Server."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from daq_monitor.base.errors import import_extra
from daq_monitor.config.source_libraries import NidaqmxSettings
from daq_monitor.sources.binary import saturate
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.faults import SourceFault

_BUFFER_S = 10
_VOLTAGE_RANGE_V = 10.0
_SHORTEST_WATCH_S = 0.5
_NI_9219_DEFAULT_HZ, _NI_9219_FASTEST_HZ = 2, 100
_BUSY = "the device is busy. Stop the program that holds it, such as a running daq-monitor"
_OVERFLOW = "the device's buffer overflowed, so samples were lost"
_EXPLANATIONS = {
    -200279: _OVERFLOW,
    -200361: _OVERFLOW,
    -200010: _OVERFLOW,
    -200220: "no device has that name. Check `inputs`; `nilsdev` lists the devices",
    -50103: _BUSY,
    -201003: "the device cannot be reached. Check its cable and its power",
}
_GRPC_OPTIONS = [
    # The package sets no deadline of its own, so a frozen server would hang the source for ever.
    ("grpc.service_config", json.dumps({"methodConfig": [{"name": [{}], "timeout": "8s"}]})),
    ("grpc.use_local_subchannel_pool", 1),  # The source decides when to reconnect, and not gRPC.
    ("grpc.enable_http_proxy", 0),
    ("grpc.max_receive_message_length", -1),
]


class NidaqmxDriver(Driver[NidaqmxSettings]):
    """Runs one continuous task. An overflow ends the task, so the time it lost becomes a gap."""

    def __init__(self, settings: NidaqmxSettings) -> None:
        super().__init__(settings)
        purpose = "A source of type 'nidaqmx'"
        self._ni = import_extra("nidaqmx", "nidaqmx", purpose)
        self._readers = import_extra("nidaqmx.stream_readers", "nidaqmx", purpose)
        self._system = import_extra("nidaqmx.system", "nidaqmx", purpose)
        self._grpc: Any = import_extra("grpc", "nidaqmx", purpose) if settings.server else None
        is_voltage = np.isin(settings.channels, settings.voltage_channels)
        self._factors = np.where(is_voltage, 1.0, 1e6)
        self._limits = np.where(is_voltage, _VOLTAGE_RANGE_V, settings.range_microstrain)

    def open(self) -> None:
        settings = self.settings
        with self._faults():
            session = self._new_session() if self._grpc else None
            self._task = self._ni.Task(
                session.session_name if session else "", grpc_options=session
            )
            self._held.callback(self._task.close)
            slow_gauges = []
            for channel, terminal in zip(settings.channels, settings.inputs, strict=True):
                added = self._add_input(channel, terminal)
                if "9219" in self._product(_module(terminal), session):
                    if settings.rate_hz > _NI_9219_DEFAULT_HZ:
                        added.ai_adc_timing_mode = self._ni.constants.ADCTimingMode.HIGH_SPEED
                    if channel not in settings.voltage_channels:
                        slow_gauges.append(terminal)
            self._task.timing.cfg_samp_clk_timing(
                settings.rate_hz,
                sample_mode=self._ni.constants.AcquisitionType.CONTINUOUS,
                samps_per_chan=_BUFFER_S * max(round(settings.rate_hz), 2000),
            )
            self._adopt_rate(self._task.timing.samp_clk_rate)
            if slow_gauges and self.rate_hz > 1.001 * _NI_9219_FASTEST_HZ:
                raise SourceFault(
                    f"{slow_gauges[0]} is on an NI 9219, which converts {_NI_9219_FASTEST_HZ} "
                    f"times a second at most, and at {self.rate_hz:g} Hz would repeat its "
                    "readings. Lower `rate_hz`, and give faster modules a source of their own"
                )
            self._reader = self._readers.AnalogMultiChannelReader(self._task.in_stream)
            self._reader.verify_array_shape = False  # it would ask the driver at every read
            self._task.start()

    def read(self) -> Rows:
        time.sleep(READ_S)
        with self._faults():
            rows = min(
                self._task.in_stream.avail_samp_per_chan, round(_BUFFER_S * self.rate_hz) + 1
            )
            values = np.empty((len(self._factors), rows))
            if rows:
                rows = self._reader.read_many_sample(values, rows, timeout=1.0)
        return Rows(saturate(values[:, :rows].T * self._factors, -self._limits, self._limits))

    def _new_session(self) -> Any:
        """Return the options of a session on the server, once any earlier one has been cleared.

        The server keeps a session, and with it the module, after its client has gone. The name is
        therefore the same at every opening, so that a leftover can be found.
        """
        link = self._grpc.insecure_channel(self.settings.server, _GRPC_OPTIONS)
        self._held.enter_context(link)
        name = "daq-monitor-" + re.sub(r"\W", "_", min(map(_module, self.settings.inputs)))
        attach = self._ni.SessionInitializationBehavior.ATTACH_TO_SERVER_SESSION
        existing = self._ni.GrpcSessionOptions(link, name, initialization_behavior=attach)
        try:
            earlier = self._ni.Task(name, grpc_options=existing)
        except self._ni.errors.RpcError as error:
            codes = self._grpc.StatusCode
            if error.rpc_code in (codes.UNAVAILABLE, codes.DEADLINE_EXCEEDED):
                raise
        else:
            if self._is_being_read(earlier):
                raise SourceFault(_BUSY)
            earlier.close()
        return self._ni.GrpcSessionOptions(link, name)

    def _is_being_read(self, task: Any) -> bool:
        """Return whether the task has a living client, such as the daemon beside a probe."""
        with suppress(self._ni.errors.Error):  # A task that never started has no position.
            position = task.in_stream.curr_read_pos
            time.sleep(max(_SHORTEST_WATCH_S, min(2 / self.rate_hz, 5)))
            return bool(task.in_stream.curr_read_pos != position)
        return False

    def _product(self, module: str, session: Any) -> str:
        """Return a module's product name, such as "NI 9237", or nothing if it gives none."""
        with suppress(self._ni.errors.Error):
            return str(self._system.Device(module, grpc_options=session).product_type)
        return ""

    def _add_input(self, channel: str, terminal: str) -> Any:
        settings, inputs = self.settings, self._task.ai_channels
        if channel in settings.voltage_channels:
            return inputs.add_ai_voltage_chan(
                terminal, min_val=-_VOLTAGE_RANGE_V, max_val=_VOLTAGE_RANGE_V
            )
        kind, variant = settings.bridge.split("-")
        bridge = f"{kind.upper()}_BRIDGE_{'I' * int(variant)}"
        return inputs.add_ai_strain_gage_chan(
            terminal,
            min_val=-settings.range_microstrain / 1e6,
            max_val=settings.range_microstrain / 1e6,
            strain_config=self._ni.constants.StrainGageBridgeType[bridge],
            voltage_excit_val=settings.excitation_v,
            gage_factor=settings.gauge_factor,
            nominal_gage_resistance=settings.gauge_ohm,
            poisson_ratio=settings.poisson_ratio,
            lead_wire_resistance=settings.lead_ohm,
        )

    @contextmanager
    def _faults(self) -> Iterator[None]:
        errors = self._ni.errors
        try:
            yield
        except errors.DaqError as error:
            reason = _EXPLANATIONS.get(error.error_code) or " ".join(str(error).split())
            raise SourceFault(f"{reason} (NI-DAQmx error {error.error_code})") from error
        except errors.DaqNotFoundError as error:
            raise SourceFault(
                "NI's driver is not installed. Run `python -m nidaqmx installdriver`, or name a "
                "computer that has it in `server`"
            ) from error
        except errors.RpcError as error:
            raise SourceFault(
                f"no NI gRPC Device Server answers at {self.settings.server} ({error.description})"
            ) from error


def _module(terminal: str) -> str:
    """Return the device in a terminal's name, such as Mod1 in Mod1/ai0."""
    return terminal.strip("/ ").partition("/")[0]
