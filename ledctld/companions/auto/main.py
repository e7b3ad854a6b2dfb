"""Runs the ledctld-auto command."""

import asyncio
from collections.abc import Sequence

from ledctld.companions import runtime
from ledctld.companions.auto.reporter import Reporter
from ledctld.vocabulary import names

_PROGRAM = "ledctld-auto"


def main(argv: Sequence[str] | None = None) -> int:
    about = "Dims the LEDs of ledctld when idle, and follows the light sensor and the keys."
    return runtime.run(_PROGRAM, runtime.parser(_PROGRAM, about).parse_words(argv), _run_service)


def _run_service(service: runtime.Companion) -> int:
    return service.run(
        names.AUTO_BUS_NAME,
        "[auto.LED]",
        lambda config: config.sensed,
        lambda: asyncio.run(_serve(service)),
    )


async def _serve(service: runtime.Companion) -> int:
    """Runs until a stop. The event loop reads the devices, and blocks in calls to the daemon."""
    reporter, news, specs = Reporter(service), asyncio.Event(), None

    def on_wakeup() -> None:
        service.wakeup.wait(timeout_s=0)
        reporter.catch_up()
        news.set()

    asyncio.get_running_loop().add_reader(service.wakeup.fd, on_wakeup)
    try:
        while service.config.sensed and service.should_continue():
            if specs != service.config.sensed:
                reporter.apply(specs := service.config.sensed)
                service.report(f"serving {', '.join(specs)}")
            await news.wait()
            news.clear()
            service.follow_daemon()
    finally:
        asyncio.get_running_loop().remove_reader(service.wakeup.fd)
        await reporter.close()
    return 0
