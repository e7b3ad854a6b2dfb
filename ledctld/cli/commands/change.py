"""Implements the commands that change LEDs, such as `set`, `blink` and `hold --name`.

Each is one D-Bus call for each LED. Values are sent as they were typed, so that the daemon applies
a step such as +10% atomically.
"""

from argparse import Namespace
from collections.abc import Callable

from ledctld.cli.notices.report import print_notices
from ledctld.cli.output import print_error, print_leds_as_json
from ledctld.client import patterns
from ledctld.client.calls import Client, hold_call, is_glob, is_name
from ledctld.client.errors import CallError
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import printable, shortened
from ledctld.vocabulary.values import without_color

Action = Callable[[Client, str, Namespace], None]


def change(client: Client, options: Namespace) -> int:
    """Runs the command on each matching LED. A failure on one LED does not stop the others."""
    leds = [options.led] if is_name(options.led) else _matches(client, options)
    changed = []
    for led in leds:
        try:
            ACTIONS[options.command](client, led, options)
            changed.append(led)
        except CallError as error:
            if error.kind in ("UnknownObject", "UnknownInterface"):
                _matches(client, options)  # This raises a clearer error, with the valid names.
            if not error.about_one_led:
                raise
            print_error(f"{led}: {error}")
    if _changes_the_light(options):
        print_notices(client, changed, options)
    if options.json:
        print_leds_as_json(client, leds, options.led)
    return 0 if changed == leds else 1


def change_anyway(client: Client, options: Namespace) -> int:
    """Implements --anyway with --name or --for: a failure is reported, but the status is 0."""
    from ledctld.client.session import ANYWAY_WAIT_S  # only here, so that `set` starts sooner

    try:
        change(Client(client.bus, timeout_s=ANYWAY_WAIT_S), options)
    except LedError as error:
        print_error(error)
    return 0


def _changes_the_light(options: Namespace) -> bool:
    if options.command == "channels":
        return bool(options.names)
    if options.command == "color":
        return bool(options.color)
    return options.command not in ("auto", "release")


def _matches(client: Client, options: Namespace) -> list[str]:
    leds = client.find_leds(options.led)
    if options.command == "color":
        leds = [led for led in leds if led.color]
        if not leds:
            raise _no_color(options.led)
    return [led.name for led in leds]


def _no_color(led: str) -> LedError:
    return LedError(
        f"{shortened(led)} is not a colour LED; only a chip with `rgb` in its table has one"
    )


def _set(client: Client, led: str, options: Namespace) -> None:
    client.change(led, options.value, options.fade)


def _switch(client: Client, led: str, options: Namespace) -> None:
    client.switch(led, options.command, options.fade)


def _channels(client: Client, led: str, options: Namespace) -> None:
    if wanted := printable(" ".join(options.names)).upper().replace(",", " ").split():
        client.set_channels(led, [] if wanted == ["NONE"] else wanted)
    elif not options.json:
        now = client.led(led)
        lit = " ".join(now.enabled_channels) or "none"
        print(f"{now.name}: {lit} (fitted: {', '.join(sorted(now.channels))})")


def _color(client: Client, led: str, options: Namespace) -> None:
    if options.color:
        client.fade_color(led, options.color, options.fade)
    elif color := client.led(led).color:
        _print_reading(led, color_text(color), options)
    else:
        raise _no_color(led)


def _auto(client: Client, led: str, options: Namespace) -> None:
    if options.position:
        client.set_flag(led, "Automatic", options.position == "on")
    else:
        _print_reading(led, "on" if client.led(led).automatic else "off", options)


def _print_reading(led: str, reading: str, options: Namespace) -> None:
    if not options.json:
        print(f"{led} {reading}" if is_glob(options.led) else reading)


def _play(client: Client, led: str, options: Namespace) -> None:
    peak = options.value or "last"
    if options.phases_ms:
        pattern = patterns.uneven_blink(peak, *options.phases_ms)
    else:
        shape = patterns.blink if options.command == "blink" else patterns.breathe
        pattern = shape(peak, options.period)
    client.play(led, pattern, options.count)


def hold_pattern(value: str, options: Namespace) -> patterns.Pattern:
    """Returns the pattern that `ledctl hold` shows `value` with."""
    if options.phases_ms:
        return patterns.uneven_blink(value, *options.phases_ms)
    return patterns.blink(value, options.blink) if options.blink else patterns.steady(value)


def _start_hold(client: Client, led: str, options: Namespace) -> None:
    drops_color = options.anyway and not client.led(led).color
    pattern = hold_pattern(without_color(options.value) if drops_color else options.value, options)
    if options.name:
        client.hold_named(led, options.name, pattern, options.priority, options.for_ms or 0)
    else:
        client.hold(hold_call(led, pattern, options.reason, options.priority, options.for_ms))


def _start_limit(client: Client, led: str, options: Namespace) -> None:
    client.limit_named(led, options.name, options.value, options.fade)


def _release(client: Client, led: str, options: Namespace) -> None:
    if options.hold:
        client.release_named(led, options.hold)
    else:
        client.release_id(led, options.id)


ACTIONS: dict[str, Action] = {
    "set": _set,
    "on": _switch,
    "off": _switch,
    "toggle": _switch,
    "channels": _channels,
    "color": _color,
    "auto": _auto,
    "blink": _play,
    "breathe": _play,
    "stop": lambda client, led, _: client.stop(led),
    "forget": lambda client, led, _: client.forget(led),
    "hold": _start_hold,
    "limit": _start_limit,
    "release": _release,
    "wake": lambda client, led, _: client.wake(led),
}
