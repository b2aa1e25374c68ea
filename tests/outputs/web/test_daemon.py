"""From a serial port, through the real command, to the routes."""

import json

import pytest

from tests.outputs.web.rig import get, sine
from tests.service.rig import DaemonProcess, Plug, rig_table, write_toml
from tests.support import free_port, microstrain


def test_samples_reach_the_routes_and_an_unplugged_source_fails_the_health_check(tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}/"

    def state():
        return json.loads(get(f"{url}api/state")[2])["rosettes"][0]

    with Plug(tmp_path / "port") as plug:
        table = rig_table(plug.path, web={"listen": port}, store={"commit_interval_s": 0.1})
        with DaemonProcess(write_toml(tmp_path / "rig.toml", table)) as daemon:
            daemon.wait_until_ready()
            plug.send(microstrain(sine(100), 0, 0))
            daemon.wait_for(lambda: state()["samples"] == 4001)
            assert state()["damage"] == pytest.approx(100 * (100 / 50) ** 4 / 1e7)
            view = json.loads(get(f"{url}internal/rosette?site=rig&name=r&window_s=30")[2])
            assert max(view["stress"]["high_mpa"][0]) == 100
            daemon.wait_for(lambda: get(f"{url}healthz")[0] == 200)

            plug.pull_out()
            daemon.wait_for(lambda: "'s' is down" in get(f"{url}healthz")[2])
            assert daemon.end() == 0
