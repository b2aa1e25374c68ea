"""Times as people type them, or copy them from `periods`."""

import re
from datetime import datetime, tzinfo

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import moment, zone_label

_UTC = re.compile(r"\s*UTC(?:$|(?=[+-]))")
_ZONE_NAME = re.compile(r"\s*([A-Z]{2,6})$")


def read_time(flag: str, text: str, zone: tzinfo) -> float:
    """Return the Unix time of a flag's text, which is in `zone` unless it names another."""
    where, typed = f"{flag}: '{printable(text, 80)}'", text.strip().upper()
    typed = _UTC.sub("Z" if typed.endswith("UTC") else "", typed)
    name = found[1] if (found := _ZONE_NAME.search(typed)) else None
    try:
        written = datetime.fromisoformat(_ZONE_NAME.sub("", typed))
        if written.tzinfo and not name:
            return written.timestamp()
        meanings = _meanings(written, zone)
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{where} is not a time. Write it as 2027-03-02T09:14:00") from None
    if not meanings:
        raise InputError(
            f"{where} does not exist in {zone}, since the clocks went forward. "
            "Give a time before or after that hour"
        )
    fitting = [unix_s for unix_s, label in meanings.items() if name in (None, label.upper())]
    if len(fitting) == 1:
        return fitting[0]
    fault = "came twice, since the clocks went back" if fitting else f"is not a time of {zone}"
    choices = " or ".join(f"'{moment(unix_s, zone)}'" for unix_s in meanings)
    raise InputError(f"{where} {fault}. Write {choices}")


def _meanings(written: datetime, zone: tzinfo) -> dict[float, str]:
    """Return each Unix time at which the zone's clocks showed this, with the zone's name then."""
    both_s = (written.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    shown = {unix_s: datetime.fromtimestamp(unix_s, zone) for unix_s in both_s}
    return {s: zone_label(at) for s, at in shown.items() if at.replace(tzinfo=None) == written}
