"""The ledctld-auto command."""

import asyncio
from collections.abc import Sequence

from ledctld.companions import runtime
from ledctld.companions.auto.coordinator import PanelCoordinator
from ledctld.vocabulary import names

_PROGRAM = "ledctld-auto"


def main(argv: Sequence[str] | None = None) -> int:
    about = "Dims the LEDs of ledctld when idle, and makes them follow the room and the keys."
    return runtime.run(_PROGRAM, runtime.parser(_PROGRAM, about).parse_args(argv), _run_service)


def _run_service(service: runtime.Companion) -> int:
    if service.config.auto:
        service.join(names.AUTO_BUS_NAME)
        asyncio.run(_serve(service))
    if not service.config.auto:
        return service.end_without("[auto.LED]", lambda config: config.auto)
    return 0


async def _serve(service: runtime.Companion) -> None:
    """The event loop has the devices and the timers. Its calls to the daemon block."""
    panels, news, specs = PanelCoordinator(service), asyncio.Event(), None

    def on_wakeup() -> None:
        service.wakeup.wait(timeout_s=0)
        panels.catch_up()
        news.set()

    asyncio.get_running_loop().add_reader(service.wakeup.fd, on_wakeup)
    try:
        while service.config.auto and service.should_continue():
            if specs != service.config.auto:
                panels.apply(specs := service.config.auto)
                service.report(f"serving {', '.join(specs)}")
            await news.wait()
            news.clear()
            if service.has_reloaded():
                await asyncio.to_thread(service.read_config)  # touches go on meanwhile
    finally:
        asyncio.get_running_loop().remove_reader(service.wakeup.fd)
        await panels.close()
