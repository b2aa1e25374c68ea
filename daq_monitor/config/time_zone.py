"""The key `time_zone`."""

from typing import Annotated
from zoneinfo import available_timezones

from pydantic import AfterValidator

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import suggest

_ADVICE = 'Name a region and a city, such as "Europe/Berlin", or "UTC".'


def _check_zone(name: str) -> str:
    if name == "UTC":
        return name
    # Some systems also open "localtime", or a name in another case. A store must read alike on all.
    known = available_timezones() - {"localtime", "Factory"}
    if name not in known:
        raise ValueError(f"'{printable(name, 80)}' is not a time zone. {_hint(name, known)}")
    return name


def _hint(name: str, known: set[str]) -> str:
    # The signs of Etc/GMT+1 and its like are the opposite of what people expect.
    places = sorted(zone for zone in known if not zone.startswith(("Etc/", "GMT")))
    city = name.strip().replace(" ", "_").lower().rpartition("/")[2]
    same_city = [zone for zone in places if zone.lower().rpartition("/")[2] == city]
    if same_city:
        return f"Did you mean '{same_city[0]}'?"
    hint = suggest(name, places) if "/" in name else ""
    return hint if hint.endswith("?") else _ADVICE


TimeZoneName = Annotated[str, AfterValidator(_check_zone)]
