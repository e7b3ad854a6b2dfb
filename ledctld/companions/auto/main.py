"""The ledctld-auto command."""

import asyncio
from collections.abc import Sequence

from ledctld.companions import life
from ledctld.companions.auto.panels import Panels
from ledctld.vocabulary import names

_PROGRAM = "ledctld-auto"


def main(argv: Sequence[str] | None = None) -> int:
    about = "Dims the LEDs of ledctld when idle, and makes them follow the room and the keys."
    return life.run(_PROGRAM, life.parser(_PROGRAM, about).parse_args(argv), _live)


def _live(service: life.Companion) -> int:
    if service.config.auto:
        service.join(names.AUTO_BUS_NAME)
        asyncio.run(_serve(service))
    if not service.config.auto:
        return service.end_without("[auto.LED]", lambda config: config.auto)
    return 0


async def _serve(service: life.Companion) -> None:
    """The event loop has the devices and the timers. Its calls to the daemon block."""
    panels, news, specs = Panels(service), asyncio.Event(), None

    def on_bell() -> None:
        service.bell.wait(timeout_s=0)
        panels.catch_up()
        news.set()

    asyncio.get_running_loop().add_reader(service.bell.fd, on_bell)
    try:
        while service.config.auto and service.goes_on():
            if specs != service.config.auto:
                panels.apply(specs := service.config.auto)
                service.report(f"serving {', '.join(specs)}")
            await news.wait()
            news.clear()
            if service.has_reloaded():
                await asyncio.to_thread(service.read_config)  # touches go on meanwhile
    finally:
        asyncio.get_running_loop().remove_reader(service.bell.fd)
        await panels.close()
