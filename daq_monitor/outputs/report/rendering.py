"""Templates to files. Every value is escaped, so users' text stays text."""

import re
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from daq_monitor import __version__
from daq_monitor.assessment import phrases
from daq_monitor.base.findings import Finding
from daq_monitor.base.wording import (
    against,
    count,
    format_duration,
    format_number,
    listed,
    moment,
    percent,
    short,
    utc_stamp,
)
from daq_monitor.outputs.files import write_files
from daq_monitor.outputs.plots.canvas import plot_style

# A path that leads a message ends at a colon, so only there can it be known to hold spaces.
_FOLDERS = re.compile(r"^/[^:]*/(?=[^:/]+: )|(?<!\S)/[^\s:]+/(?=[^\s/])")
_FILTERS = (format_number, format_duration, short, count, against, listed)


def without_folders(message: str) -> str:
    """Cut absolute paths to their last part. A report is passed on, and they may name a person."""
    return _FOLDERS.sub("", message)


def sentence(found: Finding) -> str:
    """Return a finding as a report shows it, with no folders."""
    return without_folders(str(replace(found, file=found.file and Path(found.file).name)))


def write_page(path: Path, template: str, zone: tzinfo, **values: Any) -> None:
    environment = Environment(
        loader=PackageLoader("daq_monitor.outputs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (*_FILTERS, percent, without_folders)}
    environment.filters["moment"] = partial(moment, zone=zone)
    environment.globals |= {"phrases": phrases, "version": __version__, "written": utc_stamp()}
    with plot_style():
        page = environment.get_template(template).render(values)
    write_files({path: page.encode(errors="replace")})  # a file's name need not be Unicode
