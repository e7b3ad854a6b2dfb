"""Maps the demo's keys to real ledctl commands."""

from itertools import cycle

from ledctld.cli import arguments
from ledctld.cli.commands import manage
from ledctld.cli.commands.change import ACTIONS
from ledctld.client.calls import Client

HELP = (
    "up/down choose   left/right dim   space toggle   f fade   b blink   r breathe",
    "s stop   h channels   c colour   n next scene   q quit",
)
_MOVES = {"\x1b[A": -1, "k": -1, "\x1b[B": 1, "j": 1}
_COMMANDS = {
    "\x1b[C": "set {} +10%",
    "+": "set {} +10%",
    "\x1b[D": "set {} 10%-",
    "-": "set {} 10%-",
    " ": "toggle {}",
    "b": "blink {}",
    "r": "breathe {}",
    "s": "stop {}",
}


class Keys:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._colors = cycle(("red", "orange", "green", "cyan", "blue", "magenta", "white"))
        self._scenes = cycle(("night", "day"))
        self.selected = 0
        self.last = ""

    def press(self, key: str) -> None:
        leds = self._client.leds()
        self.selected = (self.selected + _MOVES.get(key, 0)) % len(leds)
        led, _ = leds[self.selected]
        name = led.name
        if key in _COMMANDS:
            self.run(_COMMANDS[key].format(name))
        elif key == "f":
            self.run(f"set {name} {'off' if led.brightness > 0.5 else 'max'} --fade 1s")
        elif key == "c":
            self.run(f"color status {next(self._colors)}")
        elif key == "n":
            self.run(f"scene {next(self._scenes)} --fade 1s")
        elif key == "h":
            sets = self._client.channel_sets(name)
            following = sets[(sets.index(list(led.enabled_channels)) + 1) % len(sets)]
            self.run(f"channels {name} {' '.join(following) or 'none'}")

    def run(self, command: str) -> None:
        self.last = f"$ ledctl {command}"
        options = arguments.parse(command.split())
        if options.command == "scene":
            manage.scene(self._client, options)
        else:
            ACTIONS[options.command](self._client, options.led, options)
