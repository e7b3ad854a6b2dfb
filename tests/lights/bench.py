"""Drives one LED of a rig through D-Bus calls, reloads and restarts, and keeps a log of them."""

import asyncio
from datetime import datetime

from dbus_next import Message, MessageType

from support.client import LED, NAME, PROPERTIES, ROOT, SIGNATURES, led_path, set_message
from support.virtual_bus import VirtualBus

RGB = "org.ledctld1.Rgb"
CLIENT = ":1.1"
_SIGNATURES = {**SIGNATURES, "FadeColor": "su", "ApplyScene": "su"}


class _QuickBus(VirtualBus):
    """Drops the signals and encodes no call, since encoding would take half of the tests' time."""

    def objects(self):
        return {}

    def exchange(self, message):
        """On the loop. Returns a future of the reply."""
        self._reply = asyncio.get_running_loop().create_future()
        message.serial, message.sender = 1, CLIENT
        self.server._receive(self, message, False)
        return self._reply

    def send(self, message):
        if message.message_type != MessageType.SIGNAL:
            self._reply.set_result(message)


class Bench:
    """A daemon whose only chip is called x. `led` names the LED that the calls go to.

    Nothing is configured until the first `restart`.
    """

    def __init__(self, make_rig, led):
        self.led, self.hour = led, 12
        self.config, self.log = "", []  # to reproduce a failure
        self.rig = make_rig("", None, lambda: datetime(2026, 1, 10, self.hour))

    def __str__(self):
        return "\n".join([*self.log[-40:], "The config is now:", self.config])

    @property
    def now_ms(self):
        return self.rig.loop.ns / 1e6

    def reload(self, config):
        self._note_config("reload", config)
        self.rig.reload(config)

    def restart(self, config, down_ms=0):
        self._note_config(f"restart in {down_ms} ms", config)
        self.rig.restart(config, down_ms)
        self._bus = _QuickBus(self.rig)

    def _note_config(self, event, config):
        old, new = self.config.splitlines(), config.splitlines()
        edits = [f"-{line}" for line in old if line not in new]
        edits += [f"+{line}" for line in new if line not in old]
        self.log.append(f"{event} {edits}")
        self.config = config

    def leave(self):
        """Tells the daemon that the caller has left the bus. The next call is a new caller's."""
        self.log.append("the caller leaves")
        self.rig.do(self._bus.leave, CLIENT)
        self._bus.clients.add(CLIENT)

    def call(self, member, *body):
        self.log.append(f"{member}{body}")
        path, interface = led_path(self.led), RGB if member == "FadeColor" else LED
        if member == "ApplyScene":
            path, interface = ROOT, "org.ledctld1.Manager"
        return self._exchange(
            Message(NAME, path, interface, member, signature=_SIGNATURES[member], body=[*body])
        )

    def get(self, name):
        path, interface = led_path(self.led), RGB if name == "Color" else LED
        if name == "State":
            path, interface = f"{ROOT}/chip/x", "org.ledctld1.Chip"
        get = Message(NAME, path, PROPERTIES, "Get", signature="ss", body=[interface, name])
        return self._exchange(get).value

    def set(self, name, value):
        self.log.append(f"{name} = {value}")
        self._exchange(set_message(self.led, name, value))

    def _exchange(self, message):
        reply = self.rig.do(self._bus.exchange, message)
        assert reply.message_type != MessageType.ERROR, f"refused: {reply.body}\n{self}"
        return reply.body[0] if reply.body else None
