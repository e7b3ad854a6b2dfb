"""Waits until an LED has stopped changing, for `Led.wait` and `ledctl wait`."""

import time
from _queue import SimpleQueue
from collections.abc import Callable

from ledctld.client.calls import Client
from ledctld.client.errors import CallError, NoAnswerError
from ledctld.client.records import LedState
from ledctld.client.session import Session
from ledctld.client.threads import take_from

# A daemon that hangs sends no signal, so the daemon is also asked at this interval.
_ASK_EVERY_S = 1.0
_ASK_WITHOUT_SIGNALS_S = 0.05
# The daemon gets at least this long for its first answer, even with a shorter timeout.
_MIN_ANSWER_S = 0.25


def wait_while(
    session: Session, led: str, is_busy: Callable[[LedState], bool], timeout_s: float
) -> bool:
    """Returns True once `is_busy` is false for the LED's properties, or False at the timeout.

    A fade goes on through a restart, so the wait does too. It raises LedError if the daemon stays
    away for longer than the bus's timeout. Only the first call may start the daemon, so that a wait
    does not undo `systemctl stop`.
    """
    end_s = time.monotonic() + timeout_s
    news: SimpleQueue[bool] = SimpleQueue()

    def on_change(_path: str) -> None:
        if news.empty() and not ((state := session.mirror.led(led)) and is_busy(state)):
            news.put(True)

    try:
        session.listeners.add(on_change)
        session.follow(led)
        limit_s, answered_s = max(timeout_s, _MIN_ANSWER_S), 0.0
        while True:
            limit_s = min(limit_s, session.bus.timeout_s)
            client = Client(session.bus, may_start=not answered_s, timeout_s=limit_s)
            try:
                if not is_busy(client.find_leds(led)[0]):
                    return True
                answered_s = time.monotonic()
            except CallError as error:
                is_away = error.daemon_is_absent or error.kind == "NoReply"
                is_overdue = not answered_s or time.monotonic() > answered_s + session.bus.timeout_s
                if is_overdue or not is_away:
                    raise
            has_signals = session.sync(min(end_s - time.monotonic(), _ASK_EVERY_S))
            pause_s = _ASK_EVERY_S if has_signals else _ASK_WITHOUT_SIGNALS_S
            take_from(news, min(end_s - time.monotonic(), pause_s))
            if (limit_s := end_s - time.monotonic()) <= 0:
                return False
    except NoAnswerError:
        if time.monotonic() < end_s:
            raise
        return False
    finally:
        session.listeners.discard(on_change)
