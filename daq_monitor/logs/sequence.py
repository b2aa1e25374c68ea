"""Logs as one unbroken series of blocks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.stateful import Stateful
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import LogOptions, NoRows
from daq_monitor.logs.file import Earlier, FileReader, LogFile, NewLines, gap_between
from daq_monitor.logs.formats.detect import shown_name, unpacked
from daq_monitor.logs.formats.recording import DamagedRecording
from daq_monitor.logs.holes import Holes
from daq_monitor.logs.paths import find_logs, natural_order
from daq_monitor.logs.side_by_side import Bundle, bundles, part_of, wanted_channels

__all__ = ["LogFile", "LogOptions", "LogSequence", "NoRows", "find_logs"]

NO_ROWS = "it holds no rows, and is passed over"
_MOST_WARNINGS = 50


class LogSequence(Stateful):
    """Reads logs in order. Its `findings`, `assumptions` and `files` fill as the blocks are read.

    Either take `blocks()`, or the `blocks_of` each of its `logs()` and then `finish()`.
    """

    files: list[LogFile]
    assumptions: list[str]
    _warned: dict[str, list[str]]
    """Each warning, with the files that it is true of."""
    _newest: dict[str, int]
    """By source, the index of its newest file."""
    _holes: Holes
    earlier_starts_s: dict[str, float]
    """When the logs began that began in a repeated hour, at the end of summer time."""
    derived = (
        *("fraction_read", "rows_read", "skipped_rows", "held_rows", "file_before"),
        *("_paths", "_config", "_options", "_file_fraction"),
    )

    def __init__(
        self, paths: Sequence[Path], config: Config, options: LogOptions | None = None
    ) -> None:
        self.files, self.assumptions, self._warned, self._newest = [], [], {}, {}
        self._holes = Holes()
        self.fraction_read = self._file_fraction = 0.0
        self.rows_read = 0
        """The rows of all the blocks so far."""
        self.skipped_rows = 0
        """The rows before the `span` of the newest log that were not read."""
        self.held_rows = 0
        """The last rows of that `span` that wait for more lines."""
        self.file_before: LogFile | None = None
        """The log before the first, if another sequence read it."""
        self.earlier_starts_s = {}
        self._paths, self._config, self._options = list(paths), config, options or LogOptions()

    @property
    def findings(self) -> list[Finding]:
        """What limits trust in the logs. A finding that several files share is given once."""
        found = [
            finding("log", text=text, file=names[0], more_files=len(names) - 1, count=len(names))
            if names
            else finding("log", text=text)
            for text, names in self._warned.items()
        ]
        if (excess := len(found) - _MOST_WARNINGS) > 0:
            text = f"{excess} more warnings about the logs are left out"
            found[_MOST_WARNINGS:] = [finding("log", text=text, count=excess)]
        return found

    def logs(self) -> list[Bundle]:
        """Return the logs that its files make."""
        return self._bundles(self._paths)

    def blocks(self) -> Iterator[Block]:
        self._check_list()
        logs = self.logs()
        sizes = np.array([path.stat().st_size if path.is_file() else 0 for path, *_ in logs])
        shares, done = (sizes / (sizes.sum() or 1)).tolist(), 0.0
        for log, share in zip(logs, shares, strict=True):
            try:
                for block in self.blocks_of(log):
                    self.fraction_read = done + share * self._file_fraction
                    self.rows_read += block.rows
                    yield block
            except (NoRows, DamagedRecording) as error:
                if len(self._paths) == 1:
                    raise
                self.pass_over(log[0], is_damaged=isinstance(error, DamagedRecording))
            done += share
        yield from self.finish()

    def blocks_of(self, log: Bundle) -> Iterator[Block]:
        """Read the next log. If it is a recording, the rows that are missing before it are lost."""
        warnings: list[str] = []
        yield from self._holes.filled(log[0], self.read(*log), warnings)
        for warning in warnings:
            self._warn(warning, [shown_name(log[0])])

    def read(self, path: Path, *beside: Path, span: NewLines | None = None) -> Iterator[Block]:
        """Read one more log, or each one in an archive. Raises NoRows if it is empty."""
        with unpacked(path) as members:
            for bundle in [(path, *beside)] if beside else self._bundles(members):
                try:
                    yield from self._read(bundle, span)
                except NoRows:
                    if not members[1:]:
                        raise
                    self.pass_over(bundle[0])

    def _read(self, bundle: Bundle, span: NewLines | None) -> Iterator[Block]:
        earlier = Earlier(self.files[-1] if self.files else self.file_before, self.earlier_starts_s)
        reading = FileReader(bundle, self._config, self._options, earlier, span)
        begun, path = set(), bundle[0]
        for file, block in reading.blocks():
            if not self.files or self.files[-1] is not file:
                self.files.append(file)
            if block.source not in begun:
                begun.add(block.source)
                block = replace(block, gap_s=block.gap_s + self._join(block.source))
            self._file_fraction, self.skipped_rows = reading.fraction_read, reading.skipped_rows
            yield replace(block, file=path.absolute().as_posix())
        self.held_rows = reading.held_rows
        for message in dict.fromkeys(reading.warnings):
            self._warn(message, [shown_name(path)])
        self._assume(reading.assumptions)

    def pass_over(self, path: Path, is_damaged: bool = False) -> None:
        """Go on without a log that is empty, or without a damaged recording."""
        text = NO_ROWS
        if is_damaged:
            self._holes.damaged(path)
            text = "this recording is damaged, and its rows are counted as lost"
        self._warn(text, [shown_name(path)])

    def finish(self) -> list[Block]:
        """Make the checks that need the whole history, and return the rows lost at its end."""
        if not any(file.rows for file in self.files):
            raise NoRows("the logs hold no rows of numbers")
        for source in self._config.gauge_channels():
            if source not in self._newest and not self._options.source:
                self._warn(f"no log holds the channels of source '{source}'")
        return self._holes.at_the_end()

    def _warn(self, message: str, names: Iterable[str] = ()) -> None:
        self._warned.setdefault(message, []).extend(names)

    def _assume(self, assumptions: Sequence[str]) -> None:
        self.assumptions = list(dict.fromkeys([*self.assumptions, *assumptions]))

    def _check_list(self) -> None:
        paths, seen = self._paths, set()
        for path in paths:
            if (real := path.resolve()) in seen:
                self._warn("it is given more than once, but its rows count once", [str(path)])
            seen.add(real)
        if paths == sorted(paths) != natural_order(paths) and len({p.parent for p in paths}) == 1:
            self._warn(
                "the logs are read in the order given, which is alphabetical (10 before 2). "
                "For natural order, give their folder, or put the pattern in quotes"
            )

    def _join(self, source: str) -> float:
        """Make the newest file the source's, and return the gap before it."""
        before, self._newest[source] = self._newest.get(source), len(self.files) - 1
        if before is None:
            return 0.0
        gap_s, warning = gap_between(self.files[before], self.files[-1])
        if warning:
            self._warn(warning, [self.files[-1].name])
        return gap_s

    def _bundles(self, paths: Sequence[Path]) -> list[Bundle]:
        """Return the logs that these files make. Only if the first is no whole log may any join."""
        wanted = wanted_channels(self._config, self._options)
        if len(paths) < 2 or not part_of(paths[0], wanted, self._options):
            return [(path,) for path in paths]
        return bundles({path: part_of(path, wanted, self._options) for path in paths})
