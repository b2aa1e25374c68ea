"""The store's bulky records, which stay on disk until one is needed."""

from collections.abc import Callable, Iterator, MutableMapping, Sequence
from typing import Self

from daq_monitor.base import codec

Reader = Callable[[int], bytes | None]
"""Returns the record that a file holds under an id, if it is whole."""


class RecordTable(MutableMapping[int, bytes]):
    """Records from `codec.encode`, by their id.

    A new one waits in memory until a checkpoint has it, so counting goes on when the disk is full.
    The others are read from the first file that still has them. One that no file has is dropped.
    """

    def __init__(self, checksums: dict[int, int], readers: Sequence[Reader] = ()) -> None:
        self.checksums = checksums
        """The checksum of each record, by which a file's copy is known to be the right one."""
        self.lost: list[int] = []
        """The ids of the records that were dropped."""
        self._readers = readers
        self._waiting: dict[int, bytes] = {}

    def copy(self) -> Self:
        made = type(self)(dict(self.checksums), self._readers)
        made._waiting = dict(self._waiting)
        return made

    def read_from(self, readers: Sequence[Reader]) -> None:
        """Say that these files now hold every record."""
        self._readers, self._waiting = readers, {}

    def __getitem__(self, number: int) -> bytes:
        checksum = self.checksums[number]
        if number in self._waiting:
            return self._waiting[number]
        for read in self._readers:
            if (record := read(number)) and codec.checksum(record) == checksum:
                return record
        del self[number]
        self.lost.append(number)
        raise KeyError(number)

    def __setitem__(self, number: int, record: bytes) -> None:
        self.checksums[number], self._waiting[number] = codec.checksum(record), record

    def __delitem__(self, number: int) -> None:
        del self.checksums[number]
        self._waiting.pop(number, None)

    def __iter__(self) -> Iterator[int]:
        return iter(list(self.checksums))

    def __len__(self) -> int:
        return len(self.checksums)
