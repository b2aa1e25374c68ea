"""Mutate valid inputs, and feed them to our own parsers. Each must give a result or one message.

    python -m tools.fuzz [--short] [--minutes N] [--seed N] [--only PARSER]

An input that ends otherwise, or passes the cap on time or memory, is written to a file and named.
"""

import argparse
import logging
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from daq_monitor import load_config
from daq_monitor.base import codec
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.logs.sequence import LogOptions, LogSequence
from daq_monitor.logs.survey import survey_log
from daq_monitor.sources.lines import LineDecoder
from daq_monitor.sources.mqtt.order import MessageOrder
from daq_monitor.sources.mqtt.payloads import BadMessage, PayloadDecoder
from tests.logs.formats.test_binary import write_catman, write_rpc3
from tests.logs.text.test_variants import VARIANTS
from tests.support import ROOT, make_config
from tools.benchmarks import decoders

CAP_S, CAP_BYTES = 10, 6 << 30
TOKENS = [
    *b'nan inf -0 1e999 1e-999 , ; : = . " [ ] { } # \\ % - 0 99999999999999999999 true'.split(),
    *(b"\n", b"\r", b"\t", b" ", b"\0", b"\xff\xff\xff\x7f", b"\xff\xfe", "µ\xa0٣²".encode()),
]


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 4, 12])):
        at = chance.randrange(min(len(data), chance.choice([300, 3000, 10**9])) + 1)
        stop, other = at + chance.choice([0, 1, 1, 4, 40]), chance.randrange(len(data) + 1)
        pieces = [chance.choice(TOKENS), chance.randbytes(stop - at), data[other : other + 40], b""]
        data[at:stop] = chance.choice(pieces) * chance.choice([1] * 9 + [50])
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.1 else data)


def parsers(path):
    """Return by name each parser, and the valid inputs that are mutated for it."""
    config = make_config()
    keys = {"url": "mqtt://h", "topic": "t", "rate_hz": 9, "channels": ["a", "b"], "time": "t"}
    topic = MqttSourceSettings(type="mqtt", **keys)

    def log(data):
        path.write_bytes(data)
        with suppress(DaqMonitorError):
            survey_log(path, LogOptions())
        list(LogSequence([path], config).blocks())

    def configuration(data):
        path.write_bytes(data)
        load_config(path)

    def stream(make):
        def parse(data):
            decoder = make()
            for start in range(0, len(data), 97):
                decoder.feed(data[start : start + 97])
            decoder.diagnosis()

        return parse

    def message(data):
        with suppress(BadMessage):
            order = MessageOrder(topic)
            order.take(*PayloadDecoder(topic).decode(data), now_s=0.0)
            order.flush(0.0)

    def written(write):
        write(path)
        return [path.read_bytes()]

    texts = [each if isinstance(each, bytes) else each.encode() for each in VARIANTS.values()]
    frames, gsv = decoders.frames_case(3, 100), decoders.gsv_case(8, 100)
    snapshot = {"a": np.arange(50.0), "b": [1, "x", {"c": np.ones((2, 3), int)}]}
    return {
        "text": (log, texts),
        "rpc3": (log, written(write_rpc3)),
        "catman": (log, written(write_catman)),
        "configuration": (configuration, [p.read_bytes() for p in ROOT.glob("configs/*.toml")]),
        "lines": (stream(lambda: LineDecoder("tab", "ab")), [b"\n1,2.5,3" * 30, b"\na:1 b=2" * 30]),
        "frames": (stream(frames[2]), [b"".join(frames[1][:30])]),
        "gsv": (stream(gsv[2]), [b"".join(gsv[1][:30])]),
        "mqtt": (
            message,
            [b'{"a":[1,2],"b":[3,4],"t":[5,6]}', b"[[1,2,3],[4,5,6]]", b"1,2,3\n4,5,6"],
        ),
        "codec": (codec.decode, [codec.encode(snapshot), codec.encode(snapshot, compress=False)]),
    }


class TooSlow(BaseException):
    """No parser may catch this."""


def give_up(*_):
    raise TooSlow


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--short", action="store_true", help="the first 2000 inputs")
    parser.add_argument("--minutes", type=float, default=15)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only")
    options = parser.parse_args()
    logging.disable()
    resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    signal.signal(signal.SIGPROF, give_up)
    work, tried, finds = Path(tempfile.mkdtemp(prefix="fuzz-")), Counter(), set()
    every, chance = parsers(work / "input"), random.Random(options.seed)
    for parse, valid in every.values():  # compiling is no parser's fault
        with suppress(DaqMonitorError):
            parse(valid[0])
    until_s = time.monotonic() + 60 * options.minutes
    while time.monotonic() < until_s and not (options.short and tried.total() >= 2000):
        name = options.only or chance.choice([*every, "text", "text"])
        parse, valid = every[name]
        data = mutated(chance.choice(valid), chance)
        tried[name] += 1
        signal.setitimer(signal.ITIMER_PROF, CAP_S)
        try:
            with suppress(DaqMonitorError):
                parse(data)
        except (Exception, TooSlow) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (key := (place.filename, place.lineno)) not in finds:
                finds.add(key)
                (kept := work / f"{name}-{len(finds)}").write_bytes(data)
                print(f"{kept}: {error!r:.150} at {place.filename}:{place.lineno}", flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{tried.total()} inputs, {len(finds)} finds: {dict(tried)}")
    return bool(finds)


if __name__ == "__main__":
    sys.exit(main())
