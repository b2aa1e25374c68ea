import resource

from tests.service.rig import GAUGES, rig_table, write_toml
from tests.support import cli


def test_check_shows_the_memory_and_refuses_what_cannot_fit(tmp_path):
    def check(rosettes):
        rosette = {"material": "steel", "gauges": GAUGES, "criterion": "normal", "planes": 3600}
        table = rig_table("unused", rosettes={f"r{n}": rosette for n in range(rosettes)})
        path, limit = write_toml(tmp_path / "rig.toml", table), (8 << 30, 8 << 30)
        return cli(
            "check", "-c", path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, limit)
        )

    assert "Memory" in check(1).stdout
    refused = check(100)  # 360 000 cyclograms of 32 kB
    assert refused.returncode == 2
    assert "Use fewer `planes`" in refused.stderr
