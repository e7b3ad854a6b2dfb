"""Tells from the local time whether it is night."""

import time

from ledctld.vocabulary.spec import NightSpec


def local_time() -> time.struct_time:
    time.tzset()  # the time zone may have been changed
    return time.localtime(time.time())


def night_number(night: NightSpec | None) -> int:
    """Returns the day on which the night in force began, counted from year 1, or 0 by day.

    It goes by the wall clock alone, so it is also right when the clock or summer time jumps.
    """
    if not night:
        return 0
    now = local_time()
    days, since_start_s = divmod(
        now.tm_hour * 3600 + now.tm_min * 60 + now.tm_sec - night.start_s, 86_400
    )
    is_night = since_start_s < (night.end_s - night.start_s) % 86_400
    return _day_number(now) + days if is_night else 0


def _day_number(day: time.struct_time) -> int:
    years = day.tm_year - 1
    return 365 * years + years // 4 - years // 100 + years // 400 + day.tm_yday
