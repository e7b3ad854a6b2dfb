"""Implements `hold` and `limit` without --name or --for, and `wake -- COMMAND`.

Each asks the daemon for something that lasts while a command runs, or else until a Unix signal such
as Ctrl-C. The Session asks for it again if the daemon loses it, and the daemon ends it if ledctl is
killed.
"""

import signal
from argparse import Namespace
from collections.abc import Callable

from ledctld.cli.commands.change import hold_pattern
from ledctld.cli.commands.child import run_child
from ledctld.cli.notices.report import print_notices
from ledctld.cli.output import print_error
from ledctld.client.calls import Client, hold_call, keep_awake_call, limit_call, matches
from ledctld.client.errors import CallError
from ledctld.client.kept_hold import KeptHold
from ledctld.client.records import LedState
from ledctld.client.session import ANYWAY_WAIT_S, Session
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import shortened

_ENDING_SIGNALS = {
    signal.SIGINT,
    signal.SIGTERM,
    signal.SIGHUP,
    signal.SIGQUIT,
    signal.SIGUSR1,
    signal.SIGUSR2,
}

MakeHold = Callable[[LedState], KeptHold]


def hold(client: Client, options: Namespace) -> int:
    def make_hold(led: LedState) -> KeptHold:
        call = hold_call(
            led.name, hold_pattern(options.value, options), options.reason, options.priority
        )
        return KeptHold(led.name, call, is_optional=options.anyway)

    return _run_while_held(client, options, make_hold, anyway=options.anyway)


def limit(client: Client, options: Namespace) -> int:
    def make_hold(led: LedState) -> KeptHold:
        return KeptHold(led.name, limit_call(led.name, options.value, options.reason, options.fade))

    return _run_while_held(client, options, make_hold)


def keep_awake(client: Client, options: Namespace) -> int:
    def make_hold(led: LedState) -> KeptHold:
        return KeptHold(led.name, keep_awake_call(led.name, options.reason))

    return _run_while_held(client, options, make_hold)


def _run_while_held(
    client: Client, options: Namespace, make_hold: MakeHold, anyway: bool = False
) -> int:
    """Takes a hold on each matching LED, and returns the command's exit status, or 0.

    `make_hold` builds the request for one LED. With `anyway`, the command runs even if the daemon
    or the LED is not there yet.
    """
    session = Session(client.bus, on_trouble=lambda lost: print_error(lost.trouble_text()))
    ending_signals = set(_ENDING_SIGNALS)
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # as under nohup
        ending_signals.remove(signal.SIGHUP)
    if not options.program:
        # Block them now, so that one that comes while the holds are taken waits for sigwait.
        signal.pthread_sigmask(signal.SIG_BLOCK, ending_signals)
    if anyway:
        leds = _hold_when_possible(session, options, make_hold)
    else:
        leds = client.find_leds(options.led)
        for led in leds:
            try:
                session.take(make_hold(led))
            except CallError as error:
                session.release_all()
                raise LedError(f"{led.name}: {error}") if error.about_one_led else error from None
    try:
        print_notices(client, [led.name for led in leds], options)
        if options.program:
            return run_child(options.program)
        signal.sigwait(ending_signals)
        return 0
    finally:
        session.release_all()


def _hold_when_possible(
    session: Session, options: Namespace, make_hold: MakeHold
) -> list[LedState]:
    """Holds each matching LED as soon as it exists. Returns those that exist already."""
    found: dict[str, LedState] = {}

    def hold_new_matches(_path: str) -> None:
        for led, _ in session.mirror.leds():
            if led.name not in found and matches(led.name, options.led):
                found[led.name] = led
                session.want(make_hold(led))

    session.bus.timeout_s = ANYWAY_WAIT_S
    session.listeners.add(hold_new_matches)
    # The first sync finds the LEDs, and the second one waits until they are held.
    if session.sync(ANYWAY_WAIT_S):
        session.sync(ANYWAY_WAIT_S)
    if not found:
        why = "there is no such LED" if session.mirror.daemon else "ledctld does not answer"
        led = shortened(options.led)
        print_error(f"{led} is not held for now, but will be as soon as possible: {why}")
    return list(found.values())
