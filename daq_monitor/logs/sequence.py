"""Logs as one unbroken series of blocks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import LogOptions, NoRows
from daq_monitor.logs.file import FileReader, LogFile, NewLines, gap_between
from daq_monitor.logs.formats.detect import shown_name, unpacked
from daq_monitor.logs.formats.recording import DamagedRecording
from daq_monitor.logs.holes import Holes
from daq_monitor.logs.paths import find_logs, natural_order
from daq_monitor.logs.side_by_side import Bundle, bundles, part_of, wanted_channels

__all__ = ["LogFile", "LogOptions", "LogSequence", "NoRows", "find_logs"]

_MOST_WARNINGS = 50


class LogSequence:
    """Reads logs in order. Its `notes`, `assumptions` and `files` fill as the blocks are read.

    Either take `blocks()`, or `read` each file (here, or in sequences to `extend` by) and `finish`.
    """

    def __init__(
        self, paths: Sequence[Path], config: Config, options: LogOptions | None = None
    ) -> None:
        self.files: list[LogFile] = []
        self.assumptions: list[str] = []
        self.fraction_read = 0.0
        self.rows_read = 0
        """The rows of all the blocks so far."""
        self.skipped_rows = 0
        """The rows before the `span` of the newest log that were not read."""
        self._paths, self._config, self._options = list(paths), config, options or LogOptions()
        self._file_fraction = 0.0
        self._warned: dict[str, list[str]] = {}
        self._ends: dict[str, tuple[int, int]] = {}
        """By source, its first and its newest file, as indices of `files`."""

    @property
    def notes(self) -> list[Finding]:
        """What limits trust in the logs. A note that several files share is given once."""
        found = [
            Finding(text, file=names[0], more_files=len(names) - 1) if names else Finding(text)
            for text, names in self._warned.items()
        ]
        if (excess := len(found) - _MOST_WARNINGS) > 0:
            found[_MOST_WARNINGS:] = [
                Finding(f"{excess} more warnings about the logs are left out")
            ]
        return found

    def blocks(self) -> Iterator[Block]:
        self._check_list()
        logs = self._bundles(self._paths)
        sizes = np.array([path.stat().st_size if path.is_file() else 0 for path, *_ in logs])
        shares, done = (sizes / (sizes.sum() or 1)).tolist(), 0.0
        holes = Holes()
        for (path, *beside), share in zip(logs, shares, strict=True):
            warnings: list[str] = []
            try:
                for block in holes.filled(path, self.read(path, *beside), warnings):
                    self.fraction_read = done + share * self._file_fraction
                    self.rows_read += block.rows
                    yield block
            except NoRows:
                if len(self._paths) == 1:
                    raise
                self.pass_over(path)
            except DamagedRecording:
                if len(self._paths) == 1:
                    raise
                holes.damaged(path)
                warnings.append("this recording is damaged, and its rows are counted as lost")
            for warning in warnings:
                self._warn(warning, [shown_name(path)])
            done += share
        yield from holes.at_the_end()
        self.finish()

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
        reading, begun, path = (
            FileReader(bundle, self._config, self._options, span),
            set(),
            bundle[0],
        )
        for file, block in reading.blocks():
            if not self.files or self.files[-1] is not file:
                self.files.append(file)
            if block.source not in begun:
                begun.add(block.source)
                index = len(self.files) - 1
                block = replace(block, gap_s=block.gap_s + self._join(block.source, index, index))
            self._file_fraction, self.skipped_rows = reading.fraction_read, reading.skipped_rows
            yield replace(block, file=path.absolute().as_posix())
        for message in dict.fromkeys(reading.warnings):
            self._warn(message, [shown_name(path)])
        self._assume(reading.assumptions)

    def pass_over(self, path: Path) -> None:
        self._warn("it holds no rows, and is passed over", [shown_name(path)])

    def finish(self) -> None:
        """Make the checks that need the whole history."""
        if not any(file.rows for file in self.files):
            raise NoRows("the logs hold no rows of numbers")
        for source in self._config.gauge_channels():
            if source not in self._ends and not self._options.source:
                self._warn(f"no log holds the channels of source '{source}'")

    def extend(self, later: "LogSequence") -> list[Block]:
        """Take in the files that followed, and return the gaps before them as empty blocks."""
        offset, gaps = len(self.files), []
        self.files += later.files
        for source, (first, last) in later._ends.items():
            if gap_s := self._join(source, offset + first, offset + last):
                channels = self._config.needed_channels()[source]
                gaps.append(Block(source, channels, np.empty((len(channels), 0)), gap_s=gap_s))
        for message, names in later._warned.items():
            self._warn(message, names)
        self._assume(later.assumptions)
        return gaps

    def snapshot(self) -> Snapshot:
        return {
            "files": [asdict(f) | {"pause_s": f.pause_s and list(f.pause_s)} for f in self.files],
            "assumptions": list(self.assumptions),
            "warned": [[message, *names] for message, names in self._warned.items()],
            "ends": {source: list(ends) for source, ends in self._ends.items()},
        }

    def restore(self, snapshot: Snapshot) -> None:
        self.files = [
            LogFile(**file | {"pause_s": file["pause_s"] and tuple(file["pause_s"])})
            for file in snapshot["files"]
        ]
        self.assumptions = list(snapshot["assumptions"])
        self._warned = {message: names for message, *names in snapshot["warned"]}
        self._ends = {source: (first, last) for source, (first, last) in snapshot["ends"].items()}

    def _warn(self, message: str, names: Iterable[str] = ()) -> None:
        self._warned.setdefault(message, []).extend(names)

    def _assume(self, assumptions: Sequence[str]) -> None:
        self.assumptions = list(dict.fromkeys([*self.assumptions, *assumptions]))

    def _check_list(self) -> None:
        paths, seen = self._paths, set()
        for path in paths:
            if (real := path.resolve()) in seen:
                self._warn("it is given more than once, and counted each time", [str(path)])
            seen.add(real)
        if paths == sorted(paths) != natural_order(paths) and len({p.parent for p in paths}) == 1:
            self._warn(
                "the logs are read in the order given, which is alphabetical (10 before 2). "
                "For natural order, give their folder, or put the pattern in quotes"
            )

    def _join(self, source: str, first: int, last: int) -> float:
        """Add files to a source's, and return the gap before them."""
        oldest, newest = self._ends.get(source, (first, None))
        self._ends[source] = (oldest, last)
        if newest is None:
            return 0.0
        gap_s, warning = gap_between(self.files[newest], self.files[first])
        if warning:
            self._warn(warning, [self.files[first].name])
        return gap_s

    def _bundles(self, paths: Sequence[Path]) -> list[Bundle]:
        """Return the logs that these files make. Only if the first is no whole log may any join."""
        wanted = wanted_channels(self._config, self._options)
        if len(paths) < 2 or not part_of(paths[0], wanted, self._options):
            return [(path,) for path in paths]
        return bundles({path: part_of(path, wanted, self._options) for path in paths})
