"""Gathers and prints the notices of a command that has succeeded."""

from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress

from ledctld.cli.notices import Notice
from ledctld.cli.notices.light import after_change
from ledctld.cli.notices.value import about_value
from ledctld.cli.output import print_error
from ledctld.client.calls import Client
from ledctld.vocabulary.errors import LedError


def print_notices(client: Client, leds: Iterable[str], options: Namespace) -> None:
    """Prints one line for each of the named LEDs that has notices.

    LEDs with the same problems share a line. The commands that it recommends name only the first
    LED.
    """
    groups: dict[tuple[str, ...], tuple[list[str], list[Notice]]] = {}
    # The change has been made, so the command has succeeded even if the daemon has left since.
    with suppress(LedError):
        for led in map(client.led, leds):
            notices: list[Notice] = []
            for find in (about_value, after_change):
                with suppress(
                    ValueError
                ):  # Explain has refused a value, which is no reason to stop
                    notices += find(client, led, options)
            if notices:
                problems = tuple(notice.problem for notice in notices)
                groups.setdefault(problems, ([], notices))[0].append(led.name)
    for names, notices in groups.values():
        text = ". Also, ".join(notice.text(options.session) for notice in notices)
        print_error(f"{', '.join(names)}: {text}")
