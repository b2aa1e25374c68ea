"""Engines with a known history, for the tests of reports and exports."""

import base64
import re
from xml.etree import ElementTree

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.monitor.engine import Engine
from tests.support import microstrain


def counted(config, sx=(), sy=0, txy=0, rate_hz=100, listeners=(), rows=1000):
    """An engine that has read this stress on the gauges e1, e2 and e3."""
    engine = Engine(config)
    engine.stress_listeners.extend(listeners)
    values = microstrain(sx, sy, txy)
    source = config.source_of(next(iter(config.rosettes)))
    for start in range(0, values.shape[1], rows):
        part = values[:, start : start + rows].copy()
        engine.feed(Block(source, ("e1", "e2", "e3"), part, rate_hz=rate_hz))
        engine.review()
    return engine


def details(engine):
    return [engine.detail(name) for name in engine.rosettes]


def sine(amplitude_mpa, cycles, per_cycle=20):
    """Whole cycles from trough to trough, with a sample on every peak."""
    return -amplitude_mpa * np.cos(2 * np.pi * np.arange(cycles * per_cycle + 1) / per_cycle)


def noise(rms_mpa, samples, seed=0):
    """Smooth enough that its peaks are well sampled."""
    window = np.hanning(15)
    white = np.random.default_rng(seed).normal(size=samples + len(window) - 1)
    return rms_mpa * np.convolve(white, window / np.linalg.norm(window), "valid")


def printed_pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))


def overflows(page, width_px):
    page.set_viewport_size({"width": width_px, "height": 800})
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def plot_texts(path):
    """The text in each plot of a report, by title."""
    found = re.findall(r'alt="([^"]+)" src="[^,]+,([^"]+)"', path.read_text(encoding="utf-8"))
    return {
        title: " ".join(ElementTree.fromstring(base64.b64decode(svg)).itertext())
        for title, svg in found
    }
