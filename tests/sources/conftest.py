import pytest

from daq_monitor.sources import device as device_source
from tests.sources.rig import Rig, config_of
from tests.sources.stand_ins import FolderLogger, MqttLogger
from tools.emulators import emulate


@pytest.fixture
def make_rig(monkeypatch, tmp_path):
    """Make rigs that are not yet started, and that report a gap sooner than in service."""
    monkeypatch.setattr(device_source, "_GAP_BLOCK_S", 0.1)
    rigs = []

    def make(kind, device=None, **keys):
        config = config_of(kind, **keys)
        settings = config.sources["s"]
        if kind == "folder":
            stand_in = FolderLogger(settings, tmp_path / "in")
        elif kind == "mqtt":
            stand_in = MqttLogger(settings)
        else:
            stand_in = emulate(settings, **(device or {}))
        rigs.append(Rig(config, stand_in))
        return rigs[-1]

    yield make
    for rig in reversed(rigs):
        rig.source.stop()
        rig.device.close()
