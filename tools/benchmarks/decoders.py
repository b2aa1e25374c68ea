"""What reading and decoding cost, as a share of one core: python -m tools.benchmarks.decoders

"Decoder" is the decoder alone, fed 50 ms at a time. Its peer is the usual Python loop over the
same bytes. "Whole source" is the reader's thread too, fed in real time through a pseudo-terminal
by another process. Times are processor times, and the best of several passes.
"""

import argparse
import binascii
import multiprocessing
import os
import struct
import time
import tty

import numpy as np

from daq_monitor.config.source_frames import FramesSettings
from daq_monitor.config.source_ports import GsvSettings, SerialSettings
from daq_monitor.sources.device import DeviceSource
from daq_monitor.sources.factory import make_driver
from daq_monitor.sources.frames import FrameDecoder
from daq_monitor.sources.gsv_frames import GsvDecoder
from daq_monitor.sources.lines import LineDecoder
from tools.emulators.frames import crc16_modbus, frame
from tools.emulators.gsv import measurement

_CHUNKS = 20  # in the one second of signal
_WRITES = 1000  # a second, like a USB device's packets


def _common(channels, rate_hz):
    names = [f"e{number}" for number in range(channels)]
    microstrain = np.random.default_rng(0).normal(0, 300, (rate_hz, channels)).round(2)
    return {"port": "none", "rate_hz": rate_hz, "channels": names}, microstrain.tolist()


def text_case(channels, rate_hz, spoil_every=None):
    keys, rows = _common(channels, rate_hz)
    lines = [",".join(f"{value:.2f}" for value in row).encode() + b"\r\n" for row in rows]
    if spoil_every:
        lines[::spoil_every] = [b"?" + line for line in lines[::spoil_every]]

    def decoder():
        lines = LineDecoder(keys["channels"], keys["channels"])
        lines.feed(b"\n")
        return lines

    def peer(chunk):
        return np.array([[float(f) for f in line.split(b",")] for line in chunk.splitlines()])

    return SerialSettings(type="serial", **keys), lines, decoder, None if spoil_every else peer


def frames_case(channels, rate_hz):
    keys, rows = _common(channels, rate_hz)
    fields = {"n": "u16"} | dict.fromkeys(keys["channels"], "i24")
    layout = {"sync": "AA 55", "fields": fields, "byte_order": "big", "crc": "crc16-xmodem"}
    settings = FramesSettings(type="frames", counter="n", **layout, **keys)
    size = settings.frame_bytes

    def peer(chunk):
        frames = (chunk[start : start + size] for start in range(0, len(chunk), size))
        return np.array(
            [
                [int.from_bytes(each[at : at + 3], signed=True) for at in range(4, size - 2, 3)]
                for each in frames
                if each.startswith(b"\xaa\x55") and not binascii.crc_hqx(each[2:], 0)
            ]
        )

    frames = [frame(settings, count, row) for count, row in enumerate(rows)]
    return settings, frames, lambda: FrameDecoder(settings), peer


def gsv_case(channels, rate_hz):
    keys, rows = _common(channels, rate_hz)
    settings = GsvSettings(type="gsv", listen_only=True, unit="microstrain", **keys)
    frames = [measurement(row, full_scale=5000, crc=True) for row in rows]
    size = len(frames[0])

    def peer(chunk):
        frames = (chunk[start : start + size] for start in range(0, len(chunk), size))
        good = (each for each in frames if not crc16_modbus(each[1:-1]))
        return np.array([struct.unpack_from(f">{channels}f", each, 3) for each in good])

    return settings, frames, lambda: GsvDecoder(settings), peer


CASES = {
    "text, 24 channels at 10 kHz": lambda: text_case(24, 10_000),
    "the same, a bad line in 100": lambda: text_case(24, 10_000, spoil_every=100),
    "text, 96 channels at 2 kHz": lambda: text_case(96, 2000),
    "frames, 24 channels at 10 kHz": lambda: frames_case(24, 10_000),
    "gsv, 8 channels at 10 kHz": lambda: gsv_case(8, 10_000),
}


def _joined(records, parts):
    step = len(records) // parts
    return [b"".join(records[start : start + step]) for start in range(0, len(records), step)]


def _decoding_s(decode, records):
    chunks = _joined(records, _CHUNKS)
    began = time.process_time()
    rows = sum(len(decode(chunk)) for chunk in chunks)
    spent_s = time.process_time() - began
    assert rows == len(records)
    return spent_s


def _transmit(master, records, seconds, opened):
    opened.wait()
    began = time.monotonic()
    with open(master, "wb", closefd=False) as port:
        port.write(b"\n")
        for index, packet in enumerate(_joined(records, _WRITES) * seconds):
            time.sleep(max(began + index / _WRITES - time.monotonic(), 0))
            port.write(packet)
            port.flush()


def _whole_source_s(settings, records, seconds):
    master, slave = os.openpty()
    tty.setraw(slave)
    rows = []
    settings = settings.model_copy(update={"port": os.ttyname(slave)})
    source = DeviceSource("s", make_driver(settings), {})
    forking = multiprocessing.get_context("fork")
    opened = forking.Event()
    device = forking.Process(target=_transmit, args=(master, records, seconds, opened))
    device.start()
    source.start(lambda block: rows.append(block.rows), print, {})
    source.attempted.wait()
    opened.set()
    began = time.process_time()
    device.join()
    source.stop()
    spent_s = time.process_time() - began
    os.close(master)
    os.close(slave)
    assert sum(rows) == seconds * len(records)
    return spent_s / seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=5, help="of signal, for each figure")
    seconds = parser.parse_args().seconds
    print("| Stream | Decoder | Python loop | Ratio | Whole source |\n|---|---|---|---|---|")
    for title, make in CASES.items():
        settings, records, decoder, peer = make()
        ours_s = min(_decoding_s(decoder().feed, records) for _ in range(seconds))
        cells = [title, f"{100 * ours_s:.1f} %", "–", "–"]
        if peer:
            peer_s = min(_decoding_s(peer, records) for _ in range(seconds))
            cells[2:] = f"{100 * peer_s:.1f} %", f"{peer_s / ours_s:.1f} ×"
        cells.append(f"{100 * _whole_source_s(settings, records, seconds):.1f} %")
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
