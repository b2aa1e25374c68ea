"""Print the tables of docs/performance.md. Use an idle Linux machine.

It takes twenty minutes, and the last part an hour more.

python -m tools.benchmarks [PART...]
"""

import argparse
import os
import platform
from importlib.metadata import version
from itertools import product
from pathlib import Path

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}  # one core each

from tools.benchmarks import live as benchmark_live
from tools.benchmarks import methods as benchmark_methods
from tools.benchmarks import peers, signals
from tools.benchmarks import replay as benchmark_replay
from tools.benchmarks import sweep as benchmark_sweep


def row(*cells, met=None):
    verdict = {None: "", True: "met", False: "**missed**"}[met if met is None else bool(met)]
    print(f"| {' | '.join([*cells, verdict])} |", flush=True)


def versus_pylife(name, times_ns, target=None):
    ours_ns, theirs_ns = times_ns
    result = f"{theirs_ns / ours_ns:.1f} × pyLife ({ours_ns:.2f} against {theirs_ns:.1f} ns)"
    row(name, result, f"{target} ×" if target else "", met=target and theirs_ns / ours_ns >= target)


def _cases(times_ns, suffix=""):
    for name, (*_, target) in benchmark_sweep.CASES.items():
        if name in times_ns:
            versus_pylife(name + suffix, times_ns[name], target)
        else:
            row(name + suffix, f"not run: {signals.RAIL_BRIDGE.name} is absent", f"{target} ×")


def sweep():
    _cases(benchmark_sweep.measure_cases())
    measure = benchmark_sweep.against_pylife
    versus_pylife("White noise", measure(signals.white), 6)
    versus_pylife("Constant-amplitude sine", measure(signals.sine), 6)
    if signals.RAIL_BRIDGE.exists():
        versus_pylife("Rail-bridge record, tiled, no gate", measure(signals.rail_bridge), 6)
    versus_pylife("`rainflow` on one road signal", benchmark_sweep.one_signal())


def processors():
    """On a processor with AVX-512, the same cases for AVX2."""
    if "avx512f" in Path("/proc/cpuinfo").read_text():
        avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+popcnt"}
        _cases(benchmark_sweep.on_processor(avx2), ", compiled for AVX2")


def others():
    ours_ns, _ = benchmark_sweep.against_pylife(signals.road)
    for name, counter in (
        ("typhoon-rainflow", peers.typhoon),
        ("rfcnt", peers.rfcnt),
        ("fatpack", peers.fatpack),
    ):
        theirs_ns, error = benchmark_sweep.slower_peer(counter)
        result = f"{theirs_ns / ours_ns:.0f} × ({theirs_ns:.0f} ns; its G is off by {error:.0e})"
        row(f"Road signal, against {name} {version(name)}", result, "")


def scaling():
    ways = ("a monitor in each", "sharing one rosette")
    for way, gain in zip(ways, benchmark_sweep.gains_of_two_threads(), strict=True):
        row(f"Two threads against one, {way}", f"{gain:.2f} ×", "1.7 ×", met=gain >= 1.7)
    for what, cost in benchmark_sweep.cost_of_ten_times().items():
        row(f"10 × the {what}", f"{cost:.1f} × the time", "11 × at most", met=cost <= 11)


def methods():
    slowdowns = benchmark_methods.slowdowns(signals.road(benchmark_sweep.SAMPLES), 9)
    case, slowdown = max(slowdowns.items(), key=lambda item: item[1])
    result = f"{slowdown:.2f} × the time ({case})"
    row("Slowest curve and mean-stress rule", result, "2 × at most", met=slowdown <= 2)


def replay():
    ours, single, theirs = benchmark_replay.long_replay()
    for name, run, target in (("all cores", ours, "5 ×"), ("`--threads 1`", single, "")):
        ratio = theirs.time_s / run.time_s
        result = f"{ratio:.1f} × pandas and pyLife ({run.time_s:.1f} against {theirs.time_s:.0f} s)"
        row(f"Replay of 1e7 CSV rows, {name}", result, target, met=ratio >= 5 if target else None)
    result = f"{ours.memory_mb:.0f} MB (the script: {theirs.memory_mb:.0f})"
    row("Its peak memory", result, "under 400 MB", met=ours.memory_mb < 400)
    helped, small = benchmark_replay.start_up()
    row("`--help`", f"{helped.time_s:.2f} s", "under 0.5 s", met=helped.time_s < 0.5)
    row("Replay of 3000 rows", f"{small.time_s:.2f} s", "under 2 s", met=small.time_s < 2)


def live():
    for form, history_s in product(("frames", "text"), (0, 600)):
        run = benchmark_live.measure_live(90, form, history_s)
        late_s = run.latency_p99_s - run.interval_s
        result = (
            f"{run.cpu_percent:.1f} % of a core; {run.memory_mb:.0f} MB; {run.dropped_samples} "
            f"dropped; 99 % within `interval_s` + {max(1000 * late_s, 0):.0f} ms"
        )
        met = run.cpu_percent <= 8 and run.memory_mb <= 300 and late_s <= 0.25
        name = f"Live, 32 rosettes × 2 kHz, as {form}" + ", after a restart" * bool(history_s)
        row(name, result, "8 %; 300 MB; 0; 250 ms", met=met and not run.dropped_samples)


def flash(duration_s=30, name="30 s and the stop"):
    ratio = benchmark_live.measure_flash(duration_s, "text").written_per_raw
    row(f"Bytes written in {name}", f"{ratio:.2f} × the samples", "0.5 ×", met=ratio <= 0.5)


def hour():
    flash(3600, "an hour")


PARTS = {
    part.__name__: part
    for part in (sweep, processors, others, scaling, methods, replay, live, flash, hour)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(PARTS)}")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    names = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    processor = names[0].partition(": ")[2] if names else platform.machine()
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "pylife"))
    print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}\n")
    print("| Benchmark | Result | Target | |\n|---|---|---|---|")
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
