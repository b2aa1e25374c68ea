"""Decide what a fault of a source means: skip, retry or exit."""

from typing import Literal

from daq_monitor.base.errors import DaqMonitorError

Stage = Literal["set-up", "connection", "input"]
"""A source is being made, is reading its device or folder, or is reading one file or message."""


class SourceFault(DaqMonitorError):
    """The device or folder cannot be used for now. The message says why, and what might mend it."""


def action_for(fault: Exception, stage: Stage) -> Literal["skip", "retry", "exit"]:
    """Return what to do about a fault.

    skip: this input is bad, whatever its reader raised. Set it aside, say so and go on.
    retry: report the source as down, back off and open it again.
    exit: no retry could mend it. This is never the answer once the daemon runs, so not even a
    vendor's library can end a source's thread.
    """
    if stage == "set-up":  # It touches no device, so nothing would differ at a second try.
        return "exit"
    return "skip" if stage == "input" and not isinstance(fault, SourceFault) else "retry"


def describe(fault: Exception) -> str:
    """Return the message of a fault, led by its type if a vendor's library raised it."""
    return str(fault) if isinstance(fault, SourceFault) else f"{type(fault).__name__}: {fault}"
