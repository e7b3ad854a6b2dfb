"""A blocking D-Bus client that knows only the public interface."""

import io
import os
import socket
import struct
import time

from dbus_next import Message, MessageType, Variant
from dbus_next._private.unmarshaller import Unmarshaller

NAME = "org.ledctld1"
ROOT = "/org/ledctld1"
LED = "org.ledctld1.Led"
PROPERTIES = "org.freedesktop.DBus.Properties"
SYSTEM_BUS = "unix:path=/run/dbus/system_bus_socket"
TYPES = {
    "Brightness": "d",
    "Level": "u",
    "Current": "d",
    "Enabled": "b",
    "EnabledChannels": "as",
    "Color": "(ddd)",
    "Automatic": "b",
}
SIGNATURES = {
    "Change": "su",
    "Switch": "su",
    "PlayValues": "a(su)i",
    "HoldValues": "a(su)ius",
    "Step": "i",
    "Adjust": "d",
    "Fade": "du",
    "Play": "a(du)i",
    "Stop": "",
    "Hold": "a(du)ius",
    "HoldChannels": "a(du)iusas",
    "ShowTrial": "ua{sd}as",
    "HoldNamed": "sa(su)iu",
    "LimitNamed": "ssu",
    "ReleaseNamed": "s",
    "ListHolds": "",
    "Forget": "",
    "Explain": "s",
    "HoldCeiling": "sus",
    "HoldLimit": "sus",
    "Wake": "",
    "KeepAwake": "s",
    "Release": "u",
    "ListChannelSets": "",
}


class RefusedError(Exception):
    def __init__(self, reply):
        super().__init__(f"{reply.error_name}: {reply.body[0]}")
        self.name, self.text = reply.error_name, reply.body[0]


def led_path(led):
    return f"{ROOT}/led/{led}"


def set_message(led, name, value, signature=None):
    interface = "org.ledctld1.Rgb" if name == "Color" else LED
    body = [interface, name, Variant(signature or TYPES[name], value)]
    return Message(NAME, led_path(led), PROPERTIES, "Set", signature="ssv", body=body)


def objects_message():
    return Message(NAME, ROOT, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")


def ping_message():
    return Message(NAME, ROOT, "org.freedesktop.DBus.Peer", "Ping")


class Client:
    def __init__(self, address=SYSTEM_BUS, timeout_s=60):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(timeout_s)
        self.socket.connect(address.removeprefix("unix:path="))
        uid = str(os.geteuid()).encode().hex()
        self.socket.sendall(f"\0AUTH EXTERNAL {uid}\r\n".encode())
        assert self.socket.recv(256).startswith(b"OK")
        self.socket.sendall(b"BEGIN\r\n")
        self._inbox = bytearray()
        self._serial = 0
        self.signals = []  # (when it was read, the message)
        self.ask_bus("Hello")
        self.ask_bus("GetId")  # reads past the NameAcquired signal

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.socket.close()

    def encode(self, message):
        message.serial = self._serial = self._serial + 1
        return bytes(message._marshall())

    def send(self, message):
        self.socket.sendall(self.encode(message))
        return message.serial

    def read_frame(self):
        while True:
            if len(self._inbox) >= 16:
                body, fields = struct.unpack_from("<4xI4xI", self._inbox)
                if len(self._inbox) >= (size := 16 + (fields + 7) // 8 * 8 + body):
                    frame = self._inbox[:size]
                    del self._inbox[:size]
                    return frame
            if not (data := self.socket.recv(1 << 16)):
                raise EOFError
            self._inbox += data

    def read_reply(self):
        while True:
            message = Unmarshaller(io.BytesIO(self.read_frame())).unmarshall()
            if message.message_type != MessageType.SIGNAL:
                return message
            if message.sender != "org.freedesktop.DBus":
                self.signals.append((time.monotonic(), message))

    def exchange(self, message):
        serial = self.send(message)
        reply = self.read_reply()
        assert reply.reply_serial == serial
        if reply.message_type == MessageType.ERROR:
            raise RefusedError(reply)
        return reply.body[0] if reply.body else None

    def call(self, path, interface, member, signature="", *body):
        return self.exchange(
            Message(NAME, path, interface, member, signature=signature, body=list(body))
        )

    def ask_bus(self, member, *strings):
        bus, signature = "org.freedesktop.DBus", "s" * len(strings)
        return self.exchange(
            Message(bus, "/org/freedesktop/DBus", bus, member, signature=signature, body=[*strings])
        )

    def subscribe(self):
        self.ask_bus("AddMatch", f"type='signal',sender='{NAME}'")

    def get(self, led, name):
        interface = "org.ledctld1.Rgb" if name.endswith("Color") else LED
        return self.call(led_path(led), PROPERTIES, "Get", "ss", interface, name).value

    def set(self, led, name, value):
        self.exchange(set_message(led, name, value))

    def led(self, led, member, *arguments):
        return self.call(led_path(led), LED, member, SIGNATURES[member], *arguments)

    def chip(self, chip, name):
        path = f"{ROOT}/chip/{chip}"
        return self.call(path, PROPERTIES, "Get", "ss", "org.ledctld1.Chip", name).value

    def manager(self, name):
        return self.call(ROOT, PROPERTIES, "Get", "ss", "org.ledctld1.Manager", name).value

    def resync(self, chip):
        self.call(f"{ROOT}/chip/{chip}", "org.ledctld1.Chip", "Resync")

    def reload(self):
        self.call(ROOT, "org.ledctld1.Manager", "Reload")

    def scene(self, name, fade_ms=0):
        self.call(ROOT, "org.ledctld1.Manager", "ApplyScene", "su", name, fade_ms)

    def objects(self):
        return self.exchange(objects_message())


def wait_until(condition, timeout_s=10, every_s=0.02):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not within {timeout_s} s"
        time.sleep(every_s)
    return result
