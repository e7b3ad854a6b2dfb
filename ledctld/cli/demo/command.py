"""Runs the real daemon on a private bus, and draws what the simulated chips' pins show."""

import asyncio
import logging
import os
import re
import signal
import sys
import termios
import tty
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ledctld.bus.server import Server
from ledctld.cli import view
from ledctld.cli.demo.keys import HELP, Keys
from ledctld.client.bus import Bus
from ledctld.client.session import Session
from ledctld.config.running import RunningConfig
from ledctld.process.private_bus import private_bus
from ledctld.process.systemd import Systemd
from ledctld.service.daemon import Daemon, Options
from ledctld.sim import DEMO_BOARD
from ledctld.sim.wires import SimWires
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError


def demo(_options: Namespace) -> int:
    return asyncio.run(_demo())


async def _demo() -> int:
    """Runs the demo. The daemon has the event loop, so each blocking call goes on a thread."""
    logging.disable(logging.WARNING)  # simulated pulses need no real-time priority
    task, loop = asyncio.current_task(), asyncio.get_running_loop()
    assert task
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, task.cancel)
    with private_bus() as address, suppress(asyncio.CancelledError):
        daemon = Daemon(
            Options(RunningConfig(DEMO_BOARD), simulate=True),
            Systemd(wanted=False),
            Server(session=False, address=address),
        )
        await daemon.start()
        try:
            session = Session(Bus(is_session=False, address=address))
            session.follow()
            await asyncio.to_thread(session.sync, session.bus.timeout_s)
            assert isinstance(daemon.wires, SimWires)
            demo = _Demo(session, daemon.wires, address)
            await (demo.play() if sys.stdin.isatty() and sys.stdout.isatty() else demo.show())
        finally:
            await daemon.stop()
    return 0


class _Demo:
    def __init__(self, session: Session, wires: SimWires, address: str) -> None:
        self._session, self._keys = session, Keys(session.client)
        self._wires, self._address = wires, address

    async def show(self) -> None:
        print("Five simulated chips. Each bar is decoded from the edges and bytes on their pins.")
        for command in (
            "scene day --fade 300ms",
            "set meter 12mA",
            "channels keys LED1 LED2",
            "color status blue",
            "scene night --fade 300ms",
        ):
            await asyncio.to_thread(self._keys.run, command)
            await asyncio.sleep(0.4)
            print(f"\n$ ledctl {command}", flush=True)
            view.print_once(view.panel(self._rows(), []))
        print("On a terminal, `ledctl demo` is live, and keys change the lights.")

    async def play(self) -> None:
        hints = [
            "Try from a second terminal:",
            f"  busctl --address={self._address} set-property \\",
            f"    {names.BUS_NAME} {names.led_path('panel')} {names.LED} Brightness d 0.5",
        ]
        await asyncio.to_thread(self._keys.run, "scene day --fade 1s")
        with _keyboard() as pressed, view.screen() as draw:
            while True:
                while pressed:
                    if (key := pressed.pop(0)) in ("q", "\x1b", "\x04"):
                        return
                    try:
                        await asyncio.to_thread(self._keys.press, key)
                    except LedError as error:
                        self._keys.last = str(error)
                notes = [*HELP, self._keys.last, "", *hints]
                draw(view.panel(self._rows(), notes, self._keys.selected))
                await asyncio.sleep(view.FRAME_S)

    def _rows(self) -> list[view.Row]:
        rows = []
        for led, chip in self._session.mirror.leds():
            sim_chip = self._wires.sim_chips[chip.name]
            currents_ma = sim_chip.currents_ma()
            own_ma = {channel: currents_ma[channel] for channel in led.channels}
            color = None
            if pairs := sim_chip.spec.leds[0].rgb:
                red, green, blue = (max(own_ma[channel] for channel in pair) for pair in pairs)
                color = red, green, blue
            lit = {channel: ma > 0 for channel, ma in own_ma.items()}
            rows.append(view.Row(led, chip, max(own_ma.values()), lit, color))
        return rows


@contextmanager
def _keyboard() -> Iterator[list[str]]:
    """Yields a list that fills with the keys pressed."""
    fd, loop = sys.stdin.fileno(), asyncio.get_running_loop()
    pressed: list[str] = []
    saved = termios.tcgetattr(fd)

    def read() -> None:
        text = os.read(fd, 256).decode(errors="ignore") or "q"
        pressed.extend(re.findall(r"(?s)\x1b[\[O][0-9;]*.|.", text.replace("\x1bO", "\x1b[")))

    tty.setcbreak(fd)
    loop.add_reader(fd, read)
    try:
        yield pressed
    finally:
        loop.remove_reader(fd)
        with suppress(termios.error):  # the terminal may have been closed
            termios.tcsetattr(fd, termios.TCSAFLUSH, saved)
