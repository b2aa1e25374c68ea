"""How far each source has read. It is stored with the count, so that no row counts twice."""

import json
import zlib
from collections.abc import Mapping

from daq_monitor.base import codec

_SHELVES = 64


class Bookmarks:
    """Texts by source and key. They lie in several records, so that a change rewrites only one."""

    def __init__(self) -> None:
        self._shelves: list[dict[str, str]] = [{} for _ in range(_SHELVES)]
        self._encoded: dict[int, bytes] = {}

    def of(self, source: str) -> dict[str, str]:
        prefix = f"{source}/"
        return {
            key.removeprefix(prefix): text
            for shelf in self._shelves
            for key, text in shelf.items()
            if key.startswith(prefix)
        }

    def update(self, source: str, changes: Mapping[str, str | None]) -> None:
        for key, text in changes.items():
            full_key = f"{source}/{key}"
            number = zlib.crc32(full_key.encode(errors="replace")) % _SHELVES
            self._encoded.pop(number, None)
            if text is None:
                self._shelves[number].pop(full_key, None)
            else:
                self._shelves[number][full_key] = text

    def records(self) -> dict[str, bytes]:
        """Return the records by id. The ids are negative, since periods have the others."""
        for number, shelf in enumerate(self._shelves):
            if shelf and number not in self._encoded:
                self._encoded[number] = codec.encode(
                    {"marks": zlib.compress(json.dumps(shelf).encode())}
                )
        return {str(-1 - number): record for number, record in self._encoded.items()}

    def restore(self, records: Mapping[str, bytes]) -> None:
        for number in range(_SHELVES):
            if record := records.get(str(-1 - number)):
                self._shelves[number] = json.loads(zlib.decompress(codec.decode(record)["marks"]))
                self._encoded[number] = record
