"""Implements `ledctl demo`.

It runs the real daemon on a private bus, with simulated chips. The bars show the currents that the
simulator decodes from the chips' pins, not what the daemon reports.
"""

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
from itertools import cycle

from ledctld.bus.server import Server
from ledctld.cli import arguments, view
from ledctld.cli.commands import manage
from ledctld.cli.commands.change import ACTIONS
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.client.session import Session
from ledctld.config.running import RunningConfig
from ledctld.process.private_bus import private_bus
from ledctld.process.systemd import Systemd
from ledctld.service.daemon import Daemon, Options
from ledctld.sim import DEMO_BOARD
from ledctld.sim.wires import SimWires
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError

_HELP = (
    "up/down choose   left/right dim   space toggle   f fade   b blink   r breathe",
    "s stop   h channels   c colour   n next scene   q quit",
)
# The escape sequences are the arrow keys: A is up, B is down, C is right and D is left.
_MOVES = {"\x1b[A": -1, "k": -1, "\x1b[B": 1, "j": 1}
_COMMANDS = {
    "\x1b[C": "set {} +10%",
    "+": "set {} +10%",
    "\x1b[D": "set {} 10%-",
    "-": "set {} 10%-",
    " ": "toggle {}",
    "b": "blink {}",
    "r": "breathe {}",
    "s": "stop {}",
}


def demo(_options: Namespace) -> int:
    return asyncio.run(_demo())


async def _demo() -> int:
    """Runs the demo. The daemon needs this event loop, so each D-Bus call runs on a thread."""
    logging.disable(logging.WARNING)  # Do not warn that real-time priority is missing.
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
            await (
                demo.run_interactively()
                if sys.stdin.isatty() and sys.stdout.isatty()
                else demo.run_script()
            )
        finally:
            await daemon.stop()
    return 0


class _Demo:
    def __init__(self, session: Session, wires: SimWires, address: str) -> None:
        self._session, self._keys = session, _Keys(session.client)
        self._wires, self._address = wires, address

    async def run_script(self) -> None:
        """Without a terminal, runs a few commands and prints the LEDs after each."""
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

    async def run_interactively(self) -> None:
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
                        self._keys.status_line = str(error)
                notes = [*_HELP, self._keys.status_line, "", *hints]
                draw(view.panel(self._rows(), notes, self._keys.selected))
                await asyncio.sleep(view.FRAME_S)

    def _rows(self) -> list[view.Row]:
        rows = []
        for led, chip in self._session.mirror.leds():
            sim_chip = self._wires.sim_chips[chip.name]
            currents_ma = sim_chip.currents_ma()
            own_ma = {channel: currents_ma[channel] for channel in led.channels}
            color = None
            if components := sim_chip.spec.leds[0].rgb:
                red, green, blue = (
                    max(own_ma[channel] for channel in channels) for channels in components
                )
                color = red, green, blue
            lit = {channel: ma > 0 for channel, ma in own_ma.items()}
            rows.append(view.Row(led, chip, max(own_ma.values()), lit, color))
        return rows


class _Keys:
    """Turns key presses into real ledctl commands for the selected LED."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._colors = cycle(("red", "orange", "green", "cyan", "blue", "magenta", "white"))
        self._scenes = cycle(("night", "day"))
        self.selected = 0
        self.status_line = ""  # The last command, or its error.

    def press(self, key: str) -> None:
        leds = self._client.leds()
        self.selected = (self.selected + _MOVES.get(key, 0)) % len(leds)
        led, _ = leds[self.selected]
        name = led.name
        if key in _COMMANDS:
            self.run(_COMMANDS[key].format(name))
        elif key == "f":
            self.run(f"set {name} {'off' if led.brightness > 0.5 else 'max'} --fade 1s")
        elif key == "c":
            self.run(f"color status {next(self._colors)}")
        elif key == "n":
            self.run(f"scene {next(self._scenes)} --fade 1s")
        elif key == "h":
            sets = self._client.channel_sets(name)
            following = sets[(sets.index(list(led.enabled_channels)) + 1) % len(sets)]
            self.run(f"channels {name} {' '.join(following) or 'none'}")

    def run(self, command: str) -> None:
        self.status_line = f"$ ledctl {command}"
        options = arguments.parse(command.split())
        if options.command == "scene":
            manage.scene(self._client, options)
        else:
            ACTIONS[options.command](self._client, options.led, options)


@contextmanager
def _keyboard() -> Iterator[list[str]]:
    """Yields a list that fills with the keys pressed."""
    fd, loop = sys.stdin.fileno(), asyncio.get_running_loop()
    pressed: list[str] = []
    saved = termios.tcgetattr(fd)

    def read() -> None:
        # The end of the input counts as q.
        text = os.read(fd, 256).decode(errors="ignore") or "q"
        # A key is one character or one escape sequence. Arrows may be sent as ESC O or ESC [.
        pressed.extend(re.findall(r"(?s)\x1b[\[O][0-9;]*.|.", text.replace("\x1bO", "\x1b[")))

    tty.setcbreak(fd)
    loop.add_reader(fd, read)
    try:
        yield pressed
    finally:
        loop.remove_reader(fd)
        with suppress(termios.error):  # the terminal may have been closed
            termios.tcsetattr(fd, termios.TCSAFLUSH, saved)
