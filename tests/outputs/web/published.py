"""Serve the dashboard from JSON alone, and print its URL. The sites come as a line on stdin."""

import asyncio
import json
import sys

from daq_monitor.config.web import WebSettings
from daq_monitor.outputs.web.liveness import Liveness
from daq_monitor.outputs.web.server import Dashboard
from daq_monitor.outputs.web.sites import published_site


class Published:
    title = "depot"

    def __init__(self, payloads):
        self._sites = [
            published_site(name, Liveness(**site.pop("liveness")), **site)
            for name, site in payloads.items()
        ]

    def revision(self):
        return 0

    def liveness(self):
        return Liveness(age_s=0, stale=False, broker_up=True)

    def sites(self):
        return self._sites


async def main(payloads):
    async with Dashboard(Published(payloads)).serving(WebSettings(listen="0")) as url:
        print(url, flush=True)
        await asyncio.to_thread(sys.stdin.read)
    print(*sys.modules)


if __name__ == "__main__":
    asyncio.run(main(json.loads(input())))
