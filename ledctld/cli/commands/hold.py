"""Implements `hold` and `wake -- COMMAND`. Both last as long as a command, and end with ledctl."""

import os
import signal
from argparse import Namespace
from collections.abc import Callable
from functools import partial

from ledctld.cli.commands.child import run_child
from ledctld.cli.output import print_error
from ledctld.client import patterns
from ledctld.client.calls import Client
from ledctld.client.holds import KeptHold
from ledctld.client.link import Link
from ledctld.client.naming import matches
from ledctld.client.records import HoldId
from ledctld.vocabulary import limits
from ledctld.vocabulary.text import printable

# With --anyway: how long a daemon that does not answer may delay the command, and our own end.
_ANYWAY_WAIT_S = 2
_ENDINGS = {
    signal.SIGINT,
    signal.SIGTERM,
    signal.SIGHUP,
    signal.SIGQUIT,
    signal.SIGUSR1,
    signal.SIGUSR2,
}

Take = Callable[[str, Client], HoldId]


def hold(client: Client, options: Namespace) -> int:
    value, blink_ms = options.value, options.blink
    pattern = patterns.blink(value, blink_ms) if blink_ms else patterns.steady(value)
    reason = _reason(options.reason, options.program)

    def take(led: str, client: Client) -> HoldId:
        return client.hold(led, pattern, priority=options.priority, reason=reason)

    return _while_held(client, options, take, anyway=options.anyway)


def keep_awake(client: Client, options: Namespace) -> int:
    reason = _reason(None, options.program)
    return _while_held(client, options, lambda led, via: via.keep_awake(led, reason), anyway=False)


def _reason(given: str | None, program: list[str]) -> str:
    return printable(given or os.path.basename(program[0] if program else "ledctl"))[
        : limits.REASON_CHARS
    ]


def _while_held(client: Client, options: Namespace, take: Take, anyway: bool) -> int:
    """Returns the command's exit status."""
    link = Link(client.bus)
    link.holds.on_trouble = lambda hold: _tell(hold.led, hold.trouble)
    if not options.program:
        # Under nohup, a hang-up is not meant for us.
        endings = (
            _ENDINGS - {signal.SIGHUP}
            if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
            else _ENDINGS
        )
        signal.pthread_sigmask(signal.SIG_BLOCK, endings)
    if anyway:
        _take_when_possible(link, options.led, take)
    else:
        leds = client.find_leds(options.led)
        link.listen()
        for led in leds:
            link.holds.take(KeptHold(led.name, partial(take, led.name)))
        link.start_in_background()
    try:
        if options.program:
            return run_child(options.program)
        signal.sigwait(endings)
        return 0
    finally:
        link.holds.release_all()


def _take_when_possible(link: Link, pattern: str, take: Take) -> None:
    wanted: set[str] = set()

    def want_new_matches() -> None:
        for led, _ in link.mirror.leds():
            if led.name not in wanted and matches(led.name, pattern):
                wanted.add(led.name)
                link.holds.want(KeptHold(led.name, partial(take, led.name)))

    link.client.bus.timeout_s = _ANYWAY_WAIT_S
    link.before_taking = want_new_matches
    link.start_in_background()
    link.caught_up.wait(_ANYWAY_WAIT_S)
    if not wanted:
        _tell(pattern, "there is no such LED" if link.mirror.daemon else "ledctld does not answer")


def _tell(led: str, why: str) -> None:
    print_error(f"{led} is not held for now, and will be as soon as it can: {why}")
