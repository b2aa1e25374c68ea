"""The checksums that devices put on frames, for one message or for many at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq_monitor.base.arrays import Ints
from daq_monitor.config.source_frames import CheckName
from daq_monitor.sources.binary import Octets


@dataclass(frozen=True)
class Crc:
    bits: int
    polynomial: int
    """If the CRC is reflected, the bits of the polynomial are given in reverse."""
    initial: int = 0
    reflected: bool = False
    final_xor: int = 0

    def of(self, message: bytes) -> int:
        table, register = self._table, self.initial
        if self.reflected:
            for byte in message:
                register = table[(register ^ byte) & 0xFF] ^ (register >> 8)
        else:
            shift, mask = self.bits - 8, (1 << self.bits) - 1
            for byte in message:
                register = table[(register >> shift) ^ byte] ^ ((register << 8) & mask)
        return register ^ self.final_xor

    def of_rows(self, length: int) -> Callable[[Octets], Ints]:
        """Return a function that gives the CRCs of messages shaped (count, length).

        A CRC is linear: each byte adds a term that depends only on its value and its place.
        """
        table = np.array(self._table, np.uint32)
        terms = np.empty((length, 256), np.uint32)
        term = table
        for place in reversed(range(length)):
            terms[place] = term
            if self.reflected:
                term = table[term & 0xFF] ^ (term >> 8)
            else:
                term = table[term >> (self.bits - 8)] ^ ((term << 8) & ((1 << self.bits) - 1))
        places = 256 * np.arange(length)
        of_zeros = np.int64(self.of(bytes(length)))
        return lambda rows: np.bitwise_xor.reduce(terms.take(rows + places), axis=1) ^ of_zeros

    @cached_property
    def _table(self) -> list[int]:
        table = []
        for byte in range(256):
            register = byte if self.reflected else byte << (self.bits - 8)
            for _ in range(8):
                carry = register & 1 if self.reflected else register >> (self.bits - 1)
                register = register >> 1 if self.reflected else (register << 1) % (1 << self.bits)
                register ^= carry * self.polynomial
            table.append(register)
        return table


CRCS: dict[CheckName, Crc] = {
    "crc8": Crc(8, 0x07),
    "crc8-maxim": Crc(8, 0x8C, reflected=True),
    "crc16-modbus": Crc(16, 0xA001, 0xFFFF, reflected=True),
    "crc16-ccitt-false": Crc(16, 0x1021, 0xFFFF),
    "crc16-xmodem": Crc(16, 0x1021),
    "crc32": Crc(32, 0xEDB88320, 0xFFFFFFFF, reflected=True, final_xor=0xFFFFFFFF),
}


def checksum_of_rows(name: CheckName, length: int) -> Callable[[Octets], Ints]:
    """Return a function that gives the checksums of messages shaped (count, length)."""
    match name:
        case "none":
            return lambda rows: np.zeros(len(rows), np.int64)
        case "sum8":
            return lambda rows: rows.sum(axis=1, dtype=np.int64) & 0xFF
        case "xor8":
            return lambda rows: np.bitwise_xor.reduce(rows, axis=1).astype(np.int64)
    return CRCS[name].of_rows(length)
