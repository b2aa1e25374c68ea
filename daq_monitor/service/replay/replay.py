"""Logs through the engine, with the next block being read while this one is counted."""

import math
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from daq_monitor.assessment.gate import suggest_gate
from daq_monitor.base.block import Block
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.base.findings import Finding, warnings_among
from daq_monitor.base.wording import format_number
from daq_monitor.config.settings import Config
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.memory import refuse_if_too_large
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.events import Event
from daq_monitor.monitor.results.state import State
from daq_monitor.outputs.files import check_folder, check_report_path, check_writable
from daq_monitor.outputs.traces import TraceCollector
from daq_monitor.service.replay.window import within

if TYPE_CHECKING:
    from daq_monitor.service.replay.cross_check import CrossCheck, Recount
    from daq_monitor.service.replay.publisher import ReplayPublisher

_BLOCKS_AHEAD = 2
_MOST_EVENTS = 5000


@dataclass(frozen=True, kw_only=True)
class ReplayOptions:
    """What to do besides counting, each as the flag of that name says."""

    threads: int = 1
    cross_check: bool = False
    publish: bool = False
    speed: float | None = None
    retain: bool = False
    report: Path | None = None
    export: Path | None = None
    export_stress: Path | None = None
    decimal_comma: bool = False
    material_assumed: bool = False
    from_flags: bool = False
    """Whether flags stand in for a configuration."""
    window_s: tuple[float, float] = (0.0, math.inf)


@dataclass
class ReplayResult:
    states: list[State]
    findings: list[Finding]
    details: list[Detail]
    """What to show. A single gauge is there once, though it has two criteria."""
    shown_findings: list[Finding]
    assumptions: list[str]
    recounts: list["Recount"]
    written: list[Path] = field(default_factory=list)
    failure: DaqMonitorError | None = None
    """What went wrong after the count, and so must not cost the figures."""


def check_outputs(options: ReplayOptions, inputs: list[Path]) -> None:
    """Refuse at once what would otherwise fail after the count, or overwrite an input."""
    if options.export:
        from daq_monitor.outputs.export import earlier_tables

        check_folder(options.export)
        for table in earlier_tables(options.export):
            check_writable(table, inputs)
    for path in filter(None, (options.report, options.export_stress)):
        check_writable(path, inputs)
    if options.report:
        check_report_path(options.report)
        if options.export_stress and options.report.resolve() == options.export_stress.resolve():
            raise InputError("--report and --export-stress name the same file. Choose another")


def run_replay(
    sequence: LogSequence,
    config: Config,
    options: ReplayOptions,
    on_block: Callable[[Block], None] = lambda block: None,
) -> ReplayResult:
    refuse_if_too_large(config)
    engine = Engine(config, options.threads, waveforms=bool(options.report or options.export))
    traces = TraceCollector()
    engine.stress_listeners += [traces] if options.report else []
    with ExitStack() as stack:
        publisher = _publisher(stack, config, options) if options.publish else None
        check = _cross_check(stack, engine) if options.cross_check else None
        if options.export_stress:
            _export_stress(stack, engine, options.export_stress, options.decimal_comma)
        blocks: Iterator[Block] = stack.enter_context(closing(_read_ahead(sequence.blocks())))
        if options.from_flags:
            blocks = _calibrated(blocks, config)
        if options.window_s != (0, math.inf):
            blocks = within(blocks, *options.window_s)
        events = _count(engine, blocks, publisher, on_block)
        states = engine.states()
        engine.keep(*sequence.findings)
        findings = engine.findings() + _unlike_live(sequence, config)
        refuse_empty(states, findings)
        shown = _shown(engine, options)
        details = [engine.detail(name) for name in shown]
        result = ReplayResult(
            states,
            findings,
            details,
            [each for each in findings if each.rosette in (None, *shown)],
            [*_materials(config, options), *sequence.assumptions, *_gate_advice(details, config)],
            check.recounts() if check else [],
        )
        try:
            if publisher:
                publisher.publish(engine, [], final=True)
        except DaqMonitorError as error:
            result.failure = error
    try:
        _write(result, engine, sequence, options, events, traces)
    except DaqMonitorError as error:
        result.failure = error
    return result


def _write(
    result: ReplayResult,
    engine: Engine,
    sequence: LogSequence,
    options: ReplayOptions,
    events: list[Event],
    traces: TraceCollector,
) -> None:
    result.written += filter(None, [options.export_stress])
    if options.export:
        from daq_monitor.outputs.export import export_tables

        details = [engine.detail(name) for name in engine.rosettes]
        result.written += export_tables(
            options.export, details, decimal_comma=options.decimal_comma
        )
    if options.report:
        from daq_monitor.outputs.report.contents import ReportInput
        from daq_monitor.outputs.report.page import write_report

        shown = {d.state.rosette: engine.config.rosettes[d.state.rosette] for d in result.details}
        content = ReportInput(
            engine.config.model_copy(update={"rosettes": shown}),
            result.details,
            findings=result.findings,
            events=events,
            inputs=[file.describe() for file in sequence.files],
            assumptions=result.assumptions,
            traces=traces.traces(),
            material_assumed=options.material_assumed,
            subject=_subject(engine.config, sequence),
            checks=[recount.sentence() for recount in result.recounts],
        )
        write_report(options.report, content)
        result.written.append(options.report)


def _subject(config: Config, sequence: LogSequence) -> str:
    """Return what a report is about: the site if the user has named one, or else the logs."""
    if "site" in config.model_fields_set:
        return config.site
    first, *others = (Path(file.name).name for file in sequence.files)
    return f"{first} and {len(others)} more" if others else first


def _cross_check(stack: ExitStack, engine: Engine) -> "CrossCheck":
    from daq_monitor.service.replay.cross_check import CrossCheck

    return stack.enter_context(CrossCheck(engine))


def _export_stress(stack: ExitStack, engine: Engine, path: Path, decimal_comma: bool) -> None:
    from daq_monitor.outputs.export import StressExport

    export = StressExport(path, engine.rosettes, decimal_comma=decimal_comma)
    engine.stress_listeners.append(stack.enter_context(export))


def _publisher(stack: ExitStack, config: Config, options: ReplayOptions) -> "ReplayPublisher":
    from daq_monitor.service.replay.publisher import ReplayPublisher

    return stack.enter_context(ReplayPublisher(config, options.speed, options.retain))


def _count(
    engine: Engine,
    blocks: Iterator[Block],
    publisher: "ReplayPublisher | None",
    on_block: Callable[[Block], None],
) -> list[Event]:
    kept: list[Event] = []

    def pass_on_events() -> None:
        events = engine.take_events()
        kept.extend(events[: _MOST_EVENTS - len(kept)])
        if publisher:
            publisher.publish(engine, events)

    for block in publisher.paced(blocks) if publisher else blocks:
        try:
            engine.feed(block)
        except KeyboardInterrupt:
            # After polars' own comes Python's, which would otherwise cut the cleaning up short.
            time.sleep(0)
            raise
        if publisher:
            engine.review()
        pass_on_events()
        on_block(block)
    engine.settle()
    engine.review()
    pass_on_events()
    return kept


def _calibrated(blocks: Iterator[Block], config: Config) -> Iterator[Block]:
    """Yield the blocks, and refuse units that need a calibration, with advice about flags."""
    for block in blocks:
        if "mV/V" in (block.units or ()) and not any(
            c.gauge_factor for c in config.channels.values()
        ):
            raise InputError("gauges in mV/V need --gauge-factor, such as 2.1, or else -c")
        if "counts" in (block.units or ()):
            raise InputError(
                "gauges in counts need a scale. Give -c, with one under [channels.NAME]"
            )
        yield block


def _read_ahead(blocks: Iterator[Block]) -> Generator[Block, None, None]:
    ready: queue.Queue[Block | BaseException | None] = queue.Queue(_BLOCKS_AHEAD)
    stopped = threading.Event()

    def read() -> None:
        try:
            for block in blocks:
                ready.put(block)
                if stopped.is_set():
                    return
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    # A daemon thread, since one that waits on standard input cannot be woken.
    threading.Thread(target=read, name="read-ahead", daemon=True).start()
    try:
        while (item := ready.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        stopped.set()
        with suppress(queue.Empty):
            while True:
                ready.get_nowait()


def _unlike_live(sequence: LogSequence, config: Config) -> list[Finding]:
    """Return why a replay of the daemon's recordings may not give the daemon's figures."""
    if not (config.recording and any(file.format == "recording" for file in sequence.files)):
        return []
    from daq_monitor.store.corrections import beyond_recordings

    return list(beyond_recordings(config))


def _shown(engine: Engine, options: ReplayOptions) -> list[str]:
    names = list(engine.rosettes)
    is_single = options.from_flags and len(engine.rosettes[names[0]].gauges) == 1
    return names[:1] if is_single else names


def _materials(config: Config, options: ReplayOptions) -> list[str]:
    if not options.from_flags:
        return []
    ((name, material),) = config.materials.items()
    if not options.material_assumed:
        return [f"The material has {material.describe()}."]
    assumed = "The material is assumed to be steel" if name == "steel" else "The curve is assumed"
    return [f"{assumed}: {material.describe()}. Give your own with --modulus and --curve, or -c."]


def _gate_advice(details: list[Detail], config: Config) -> list[str]:
    """Return the gate that suits the noise of the first rosette that has none, if it would pay."""
    return [advice for detail in details if (advice := suggest_gate(detail, config))][:1]


def refuse_empty(states: list[State], findings: list[Finding]) -> None:
    """Raise InputError if nothing was counted, since a damage of zero would be a wrong figure."""
    if not any(state.samples for state in states):
        rows = max(state.rejected_samples for state in states)
        causes = "".join(f"\n  {each}" for each in warnings_among(findings)[:3])
        raise InputError(
            f"all {format_number(rows)} rows were rejected, so there is no result. Check --unit "
            f"and --gauges; `daq-monitor inspect` shows each column's range.{causes}"
        )
