"""After the warm-up nothing is left to compile, so no sample waits for the compiler."""

import subprocess
import sys
from pathlib import Path

import numba
import numpy as np

from daq_monitor.service.daemon.inbox import Inbox
from daq_monitor.service.daemon.pipeline import Pipeline, warm_up
from daq_monitor.store.opening import open_store
from tests.service.rig import rig_table, write_toml
from tests.store.bench import rig, stress_block
from tests.support import ROOT, cli


def loaded_kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("daq_monitor")]
    return {
        f"{kernel.__name__}{signature}"
        for module in modules
        for kernel in vars(module).values()
        if numba.extending.is_jitted(kernel)
        for signature in kernel.signatures
    }


def print_late_kernels(folder):
    """Run twice through spikes, a rail, a gap and a new zero, and name what was not ready."""
    config = rig(folder, {"gate_mpa": 2}, web={}, channels={"e3": {"low_pass_hz": 100}})
    warm_up(config)
    ready = loaded_kernels()
    stress_mpa = 50 * np.sin(np.arange(5000) / 30)
    stress_mpa[[900, 2000, 4999]] = 900, 1e9, 900
    for _ in range(2):
        with open_store(config) as store:
            inbox = Inbox(config)
            pipeline = Pipeline(store, inbox, period_s=1.0)
            for fields in ({}, {"gap_s": 5.0}, {"rezero": ("e1",)}):
                inbox.deliver(stress_block(stress_mpa, **fields))
                pipeline.commit({"s": True}, broker_down=False, final=True)
    print(sorted(loaded_kernels() - ready))


def test_a_run_needs_no_kernel_that_the_warm_up_left_out(tmp_path):
    command = [sys.executable, "-m", __name__, str(tmp_path)]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == "[]\n"


def test_check_compiles_on_request_and_leaves_no_history(tmp_path):
    config = write_toml(tmp_path / "rig.toml", rig_table("unused"))
    done = cli("check", "-c", config, "--compile")
    assert (done.returncode, "start without compiling" in done.stdout) == (0, True)
    assert list(tmp_path.iterdir()) == [config]


if __name__ == "__main__":
    print_late_kernels(Path(sys.argv[1]))
