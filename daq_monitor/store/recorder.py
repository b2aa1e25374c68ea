"""Raw samples as rotating Parquet files under a quota. `logs/formats/` reads them back.

Format 1: a row per sample and a float64 column per channel, after two columns for the source and
the time. The file's metadata lists the blocks, in the order in which they were counted, and
says how many rows of each source came before them, by which a missing file shows.
"""

import io
import json
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from daq_monitor.base.atomic import DRAFT_SUFFIX, make_folder, replacing
from daq_monitor.base.block import Block
from daq_monitor.base.block_format import RECORDING_KEY, RECORDING_VERSION, checksum, outline
from daq_monitor.base.wording import format_number
from daq_monitor.config.settings import Config
from daq_monitor.store.folder import recordings_in, time_stamp
from daq_monitor.store.journal import decode_entry, hole

_FILE_BYTES = 16_000_000  # of float64 values, which bounds the memory that a file takes to write
_FILES_PER_QUOTA = 8
_RESERVE_BYTES = 200_000_000  # left free for the store, which matters more


class Recorder:
    """Writes recordings. Each is named after the commits it holds, so none is recorded twice."""

    def __init__(self, config: Config, folder: Path) -> None:
        assert config.recording
        self._site = config.site
        self._folder = folder
        self._quota_bytes = config.recording.quota_mb * 1e6
        self._missed: dict[str, Block] = {}
        self._missed_from = self._dealt_with = 0
        self._rows_before: Counter[str] | None = None

    def last_commit(self) -> int:
        names = [path.name for path in recordings_in(self._folder)]
        return int(names[-1][13:25]) if names else 0

    def miss(self, commit: int, blocks: Iterable[Block]) -> None:
        """Give up recording these blocks. The next file will say that they are lost."""
        if not self._missed:
            self._missed_from = commit
        for block in blocks:
            self._missed[block.source] = hole(block, after=self._missed.get(block.source))

    def record(self, journal: Iterable[tuple[int, bytes]]) -> str | None:
        """Write the entries that no file holds yet, and return what went wrong, if anything."""
        fault = None
        for first, last, blocks in self._batches(journal):
            holes = list(self._missed.values()) if first > self._missed_from else []
            try:
                self._write(first, last, [*holes, *blocks])
                if holes:
                    self._missed.clear()
            except OSError as error:
                self.miss(first, blocks)
                fault = f"Samples are counted but not recorded: {error}."
            self._dealt_with = last
        return fault

    def _batches(
        self, journal: Iterable[tuple[int, bytes]]
    ) -> Iterator[tuple[int, int, list[Block]]]:
        recorded = max(self.last_commit(), self._dealt_with)
        limit_bytes = min(_FILE_BYTES, self._quota_bytes / _FILES_PER_QUOTA)
        commits: list[int] = []
        blocks: list[Block] = []
        size_bytes = 0
        for commit, entry in journal:
            if commit <= recorded:
                continue
            commits.append(commit)
            for block in decode_entry(entry):
                blocks.append(block)
                size_bytes += block.values.nbytes
            if size_bytes >= limit_bytes:
                yield commits[0], commits[-1], blocks
                commits, blocks, size_bytes = [], [], 0
        if blocks:
            yield commits[0], commits[-1], blocks

    def _write(self, first: int, last: int, blocks: Sequence[Block]) -> None:
        if self._rows_before is None:
            self._rows_before = _rows_so_far(self._folder)
        data = to_parquet(self._site, blocks, self._rows_before)
        if len(data) > self._quota_bytes:
            raise OSError("the samples of one commit exceed recording.quota_mb")
        make_folder(self._folder)
        self._make_room(len(data))
        if shutil.disk_usage(self._folder).free < len(data) + _RESERVE_BYTES:
            raise OSError(
                f"under {format_number(_RESERVE_BYTES / 1e6, 'MB')} is free in {self._folder}"
            )
        name = f"{first:012d}-{last:012d}_{time_stamp(blocks[0].end_unix_s)}.parquet"
        with replacing(self._folder / name) as draft:
            draft.write_bytes(data)
        for block in blocks:
            self._rows_before[block.source] += block.rows + block.lost_rows

    def _make_room(self, size_bytes: int) -> None:
        for draft in self._folder.glob(f".*.parquet{DRAFT_SUFFIX}"):
            draft.unlink()
        # Those of earlier histories, which `reset` moved into sub-folders, count too.
        paths = recordings_in(self._folder, "before-*/") + recordings_in(self._folder)
        sizes = {path: path.stat().st_size for path in paths}
        excess_bytes = sum(sizes.values()) + size_bytes - self._quota_bytes
        for path, size in sizes.items():
            if excess_bytes <= 0:
                break
            path.unlink()
            excess_bytes -= size


def _rows_so_far(folder: Path) -> Counter[str]:
    """Return each source's rows up to the end of the newest recording, lost ones included."""
    rows: Counter[str] = Counter()
    for path in recordings_in(folder)[-1:]:
        with (
            suppress(OSError, KeyError, ValueError, pl.exceptions.PolarsError),
            path.open("rb") as file,
        ):
            manifest = json.loads(pl.read_parquet_metadata(file)[RECORDING_KEY])
            rows.update(manifest.get("rows_before", {}))
            for kept in manifest["blocks"]:
                rows[kept["source"]] += kept["rows"] + kept["lost_rows"]
    return rows


def to_parquet(
    site: str, blocks: Sequence[Block], rows_before: Counter[str] | None = None
) -> bytes:
    channels = list(dict.fromkeys(channel for block in blocks for channel in block.channels))
    source_column, time_column = _unused("source", channels), _unused("time", channels)
    frames = [
        pl.DataFrame(
            {
                source_column: pl.repeat(block.source, block.rows, eager=True),
                time_column: _times(block),
                **dict(zip(block.channels, block.values, strict=True)),
            }
        )
        for block in blocks
    ]
    manifest = {
        "version": RECORDING_VERSION,
        "site": site,
        **({} if rows_before is None else {"rows_before": rows_before}),
        "blocks": [{**outline(b), "rows": b.rows, "crc": checksum(b.values)} for b in blocks],
    }
    file = io.BytesIO()
    pl.concat(frames, how="diagonal").write_parquet(
        file, compression_level=1, statistics=False, metadata={RECORDING_KEY: json.dumps(manifest)}
    )
    return file.getvalue()


def _times(block: Block) -> pl.Series:
    """Return each row's wall-clock time, which only people and other tools read."""
    stamp = pl.Datetime("us", "UTC")
    if block.end_unix_s is None or not block.rate_hz:
        return pl.repeat(None, block.rows, dtype=stamp, eager=True)
    unix_s = block.end_unix_s - np.arange(block.rows)[::-1] / block.rate_hz
    return pl.Series(np.rint(unix_s * 1e6).astype(np.int64)).cast(stamp)


def _unused(name: str, taken: Sequence[str]) -> str:
    return _unused(f"_{name}", taken) if name in taken else name
