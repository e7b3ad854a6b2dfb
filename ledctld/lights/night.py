"""Decides from the local time whether it is night."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta

from ledctld.vocabulary.spec import NightSpec

# Returns the local time, or None if there is none and night should not apply.
LocalTime = Callable[[], datetime | None]


def local_time() -> datetime:
    """Returns the local time, which stands still while the end of summer time repeats an hour.

    A night that has begun or ended in that hour would otherwise end or begin a second time.
    """
    time.tzset()  # the time zone may have been changed since the last call
    seconds = time.time()
    while (now := datetime.fromtimestamp(seconds)).fold:
        seconds = seconds // 60 * 60 - 1
    return now


def night_number(night: NightSpec | None, now: datetime | None) -> int:
    """Returns 0 by day. At night, returns the ordinal of the date on which that night began.

    The number tells one night from the next. If a user lifts a night's limit by switching the LED
    on, the limit therefore applies again on the next night. The number depends only on the wall
    clock, so it is also right after the clock has been set or summer time has changed.
    """
    if not night or not now:
        return 0
    # Shift the clock so that the night starts at 00:00.
    shifted = now - timedelta(seconds=night.start_s)
    since_start_s = shifted.hour * 3600 + shifted.minute * 60 + shifted.second
    return shifted.toordinal() if since_start_s < (night.end_s - night.start_s) % 86_400 else 0
