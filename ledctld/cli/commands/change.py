"""Implements the commands that change LEDs, such as `set`, `on` and `blink`.

Each is one D-Bus call for each LED. Values are sent as they were typed, so that the daemon applies
a step such as +10% atomically.
"""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from ledctld.cli.notices import Notice, print_notices
from ledctld.cli.notices.light import after_change, why_dark
from ledctld.cli.notices.value import about_value
from ledctld.cli.output import led_record, print_error, print_json
from ledctld.client import patterns
from ledctld.client.calls import Client, is_glob, is_name
from ledctld.client.errors import CallError
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import printable, shortened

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
        print_notices(_notices(client, changed, options), options.session)
    if options.json:
        records = [led_record(led, client.chip_at(led.chip)) for led in map(client.led, leds)]
        print_json(records if is_glob(options.led) else records[0])
    return 0 if changed == leds else 1


def _changes_the_light(options: Namespace) -> bool:
    if options.command == "channels":
        return bool(options.names)
    if options.command == "color":
        return bool(options.color)
    return options.command not in ("auto", "stop")


def _notices(
    client: Client, leds: Sequence[str], options: Namespace
) -> Iterator[tuple[str, list[Notice]]]:
    # The change has been made, so the command has succeeded even if the LED cannot be read now.
    with suppress(LedError):
        for led in map(client.led, leds):
            if options.command == "wake":
                yield led.name, list(why_dark(led))
            else:
                yield led.name, [*about_value(client, led, options), *after_change(led, options)]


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
    "wake": lambda client, led, _: client.wake(led),
}
