"""Implements `watch`: a live view on a terminal, and a line for each change anywhere else."""

import os
import select
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from ledctld.cli.commands.show import led_row
from ledctld.cli.output import led_record, print_error, print_json
from ledctld.client.bus import BUS_GONE
from ledctld.client.calls import Client, matches
from ledctld.client.records import ChipState, LedState
from ledctld.client.session import Session
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import printable

_GONE = "ledctld has stopped; waiting for it to come back"
_REMOVED = "{} is no longer in the config"

# The chosen LEDs by name, or None while there is no daemon.
_View = dict[str, tuple[LedState, ChipState]] | None


def watch(client: Client, options: Namespace) -> int:
    if options.led == "*":
        client.manager()  # This call starts the daemon if need be, which a Session never does.
    else:
        client.find_leds(options.led)
    with suppress(KeyboardInterrupt):  # Ctrl-C is how a watch is meant to end
        views = _views(Session(client.bus), options.led)
        if sys.stdout.isatty() and not options.json:
            _show_live(views)
        else:
            _show_lines(views, options.json)
    return 0


def _views(session: Session, pattern: str) -> Iterator[_View]:
    """Yields the LEDs that match a name or glob after each change, until stdout is closed."""
    wakeup, poll = os.eventfd(0), select.poll()
    poll.register(wakeup, select.POLLIN)
    poll.register(sys.stdout, 0)  # Even with no events asked for, poll reports a closed pipe.
    session.listeners.add(lambda _: os.eventfd_write(wakeup, 1))
    session.follow()
    session.sync(session.bus.timeout_s)
    while [fd for fd, _ in poll.poll()] == [wakeup]:
        os.eventfd_read(wakeup)
        if session.has_lost_the_bus:
            raise LedError(BUS_GONE)
        mirror = session.mirror
        leds = {led.name: (led, chip) for led, chip in mirror.leds() if matches(led.name, pattern)}
        yield leds if mirror.daemon else None


def _show_lines(views: Iterator[_View], as_json: bool) -> None:
    """Prints a line for each LED that differs from the last line printed for it."""
    shown: dict[str, object] = {}
    for view in views:
        if shown and view is None:
            shown.clear()
            print_error(_GONE)
        for name in [name for name in shown if name not in (view or {})]:
            del shown[name]
            print_error(_REMOVED.format(name))
        for name, (led, chip) in (view or {}).items():
            line = printable("  ".join([*led_row(led, chip), chip.error]).rstrip())
            entry = led_record(led, chip) if as_json else line
            if shown.get(name) != entry:
                shown[name] = entry
                if as_json:
                    print_json(entry)
                else:
                    print(line, flush=True)


def _show_live(views: Iterator[_View]) -> None:
    from ledctld.cli import view

    seen: set[str] = set()
    with view.screen() as draw:
        for leds in views:
            rows = [view.reported_row(led, chip) for led, chip in (leds or {}).values()]
            seen.update(leds or {})
            removed = [_REMOVED.format(name) for name in sorted(seen.difference(leds or {}))]
            draw(view.panel(rows, [_GONE] if leds is None else [*removed, "Press Ctrl-C to quit"]))
            time.sleep(view.FRAME_S)
