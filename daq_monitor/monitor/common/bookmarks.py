"""How far each source has read. It is stored with the count, so that no row counts twice."""

import json
import zlib
from collections.abc import Mapping

from daq_monitor.base import codec
from daq_monitor.base.stateful import Stateful
from daq_monitor.monitor.common.records import Records

RECORD_IDS = [str(-1 - number) for number in range(64)]  # periods and waveforms have those above 0


class Bookmarks(Stateful):
    """Texts by source and key. They lie in several records, so that a change rewrites only one."""

    derived = ("_records", "_parts", "_changed")

    def __init__(self, records: Records) -> None:
        self._records = records
        self._parts: dict[str, dict[str, str]] = {}
        self._changed: set[str] = set()

    def of(self, source: str) -> dict[str, str]:
        prefix = f"{source}/"
        return {
            key.removeprefix(prefix): text
            for record_id in RECORD_IDS
            for key, text in self._part(record_id).items()
            if key.startswith(prefix)
        }

    def update(self, source: str, changes: Mapping[str, str | None]) -> None:
        for key, text in changes.items():
            full_key = f"{source}/{key}"
            record_id = RECORD_IDS[zlib.crc32(full_key.encode(errors="replace")) % len(RECORD_IDS)]
            self._changed.add(record_id)
            if text is None:
                self._part(record_id).pop(full_key, None)
            else:
                self._part(record_id)[full_key] = text

    def write_records(self) -> None:
        """Bring the records up to date."""
        while self._changed:
            packed = zlib.compress(
                json.dumps(self._parts[record_id := self._changed.pop()]).encode()
            )
            self._records.data[record_id] = codec.encode({"marks": packed})

    def _part(self, record_id: str) -> dict[str, str]:
        if record_id not in self._parts:
            record = self._records.data.get(record_id)
            text = zlib.decompress(codec.decode(record)["marks"]) if record else "{}"
            self._parts[record_id] = json.loads(text)
        return self._parts[record_id]
