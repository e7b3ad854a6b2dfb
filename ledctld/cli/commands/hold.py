"""Implements `hold` and `wake -- COMMAND`. Both last as long as a command, and end with ledctl."""

import os
import signal
from argparse import Namespace
from collections.abc import Callable

from ledctld.cli.commands.child import run_child
from ledctld.cli.output import print_error
from ledctld.client import patterns
from ledctld.client.calls import Client, hold_call, keep_awake_call, matches
from ledctld.client.kept_hold import KeptHold
from ledctld.client.records import LedState
from ledctld.client.session import Session
from ledctld.vocabulary import limits
from ledctld.vocabulary.text import printable
from ledctld.vocabulary.values import without_color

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

Take = Callable[[LedState], KeptHold]  # describes the hold on one LED


def hold(client: Client, options: Namespace) -> int:
    reason = _reason(options.reason, options.program)

    def take(led: LedState) -> KeptHold:
        value = options.value if led.color or not options.anyway else without_color(options.value)
        pattern = patterns.blink(value, options.blink) if options.blink else patterns.steady(value)
        if options.phases_ms:
            pattern = patterns.uneven_blink(value, *options.phases_ms)
        return KeptHold(led.name, hold_call(led.name, pattern, reason, options.priority))

    return _while_held(client, options, take, anyway=options.anyway)


def keep_awake(client: Client, options: Namespace) -> int:
    reason = _reason(None, options.program)

    def take(led: LedState) -> KeptHold:
        return KeptHold(led.name, keep_awake_call(led.name, reason))

    return _while_held(client, options, take, anyway=False)


def _reason(given: str | None, program: list[str]) -> str:
    return printable(given or os.path.basename(program[0] if program else "ledctl"))[
        : limits.REASON_CHARS
    ]


def _while_held(client: Client, options: Namespace, take: Take, anyway: bool) -> int:
    """Returns the command's exit status."""
    session = Session(client.bus, lambda hold: _tell(hold.led, hold.trouble, hold.is_refused))
    if not options.program:
        # Under nohup, a hang-up is not meant for us.
        endings = (
            _ENDINGS - {signal.SIGHUP}
            if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
            else _ENDINGS
        )
        signal.pthread_sigmask(signal.SIG_BLOCK, endings)
    if anyway:
        _take_when_possible(session, options.led, take)
    else:
        for led in client.find_leds(options.led):
            session.take(take(led))
            if led.night and options.command == "hold" and options.priority < limits.NIGHT_PRIORITY:
                cure = f"--priority {limits.NIGHT_PRIORITY} shows it"
                print_error(f"{led.name}: night limits this hold; {cure}")
    try:
        if options.program:
            return run_child(options.program)
        signal.sigwait(endings)
        return 0
    finally:
        session.release_all()


def _take_when_possible(session: Session, pattern: str, take: Take) -> None:
    wanted: set[str] = set()

    def want_new_matches(_path: str) -> None:
        for led, _ in session.mirror.leds():
            if led.name not in wanted and matches(led.name, pattern):
                wanted.add(led.name)
                session.want(take(led))

    session.bus.timeout_s = _ANYWAY_WAIT_S
    session.listeners.add(want_new_matches)
    if session.sync(_ANYWAY_WAIT_S):  # which finds the LEDs; a second one holds them
        session.sync(_ANYWAY_WAIT_S)
    if not wanted:
        why = "there is no such LED" if session.mirror.daemon else "ledctld does not answer"
        _tell(pattern, why)


def _tell(led: str, why: str, is_lasting: bool = False) -> None:
    state = "cannot be held" if is_lasting else "is not held for now, and will be as soon as it can"
    print_error(f"{led} {state}: {why}")
