"""The real bus layer above a rig. Only the socket is left out: every message is marshalled."""

import asyncio
import io
import itertools

import jeepney
from dbus_next import Message, MessageType
from dbus_next._private.unmarshaller import Unmarshaller

from ledctld.bus.interfaces import Manager
from ledctld.client.calls import Client
from ledctld.client.errors import explain
from ledctld.client.transport import Reply

from support.client import NAME, ROOT, objects_message


def _through_the_wire(message):
    return Unmarshaller(io.BytesIO(message._marshall())).unmarshall()


def _flat(interfaces):
    return {name: v.value for properties in interfaces.values() for name, v in properties.items()}


class VirtualBus:
    """Replaces the daemon's connection, and mirrors the objects from the signals alone."""

    connected, congested = True, False

    def __init__(self, rig, reload=None):
        self._rig, self._serials = rig, itertools.count(1)
        self.clients = {":1.1"}
        self.replies = {}
        self.server = rig.server
        self.server._connection = self
        rig.do(self.server.serve, Manager(rig.board, False, True, reload))
        self.mirror = rig.do(self.objects)

    def post(self, message, client=":1.1"):
        """On the loop. Returns the serial under which the reply will be."""
        message.serial = next(self._serials)
        message = _through_the_wire(message)
        message.sender = client
        self.server._receive(self, message, False)
        return message.serial

    def objects(self):
        """On the loop."""
        (objects,) = self.replies.pop(self.post(objects_message())).body
        return {path: _flat(interfaces) for path, interfaces in objects.items()}

    def properties(self):
        """Those that are announced, as Get reads them. Marshalling them all would be too slow."""
        return {
            path: {
                name: prop.get(bus_object.target)
                for interface in bus_object.interfaces.values()
                for name, prop in interface.properties.items()
                if prop.emits == "true"
            }
            for path, bus_object in self.server._tree.objects.items()
            if path != ROOT
        }

    def leave(self, client):
        self.clients.discard(client)
        bus = "org.freedesktop.DBus"
        left = Message.new_signal("/", bus, "NameOwnerChanged", "sss", [client, client, ""])
        self.post(left, bus)

    async def call(self, message):
        assert message.member == "NameHasOwner"
        message.serial = 1
        return Message.new_method_return(message, "b", [message.body[0] in self.clients])

    def send(self, message):
        message.serial = next(self._serials)
        message = _through_the_wire(message)
        if message.message_type != MessageType.SIGNAL:
            assert message.reply_serial not in self.replies, "answered twice"
            self.replies[message.reply_serial] = message
        elif message.member == "InterfacesAdded":
            self.mirror[message.body[0]] = _flat(message.body[1])
        elif message.member == "InterfacesRemoved":
            del self.mirror[message.body[0]]
        elif message.member == "PropertiesChanged" and message.path in self.mirror:
            self.mirror[message.path].update(_flat({"": message.body[1]}))


# Most calls and replies repeat, and encoding them is much of a test's time. So each different one
# is encoded by its sender's library and decoded by its receiver's only once.
_calls, _reply_bodies = {}, {}


def _call_for_server(call):
    if (key := repr(call)) not in _calls:
        target = jeepney.DBusAddress(call.path, NAME, call.interface)
        data = jeepney.new_method_call(target, call.member, call.signature or None, call.body)
        _calls[key] = Unmarshaller(io.BytesIO(data.serialise(1))).unmarshall()
        _calls[key].sender = ":1.1"
    return _calls[key]


def _body_for_client(reply):
    if (key := (reply.signature, repr(reply.body))) not in _reply_bodies:
        _reply_bodies[key] = jeepney.Message.from_buffer(bytes(reply._marshall())).body
    return _reply_bodies[key]


class _VirtualLine:
    """Replaces the client's Bus. Each call runs the rig's loop until its reply has come."""

    def __init__(self, bus):
        self._bus, self._reply = bus, None
        bus.send = self._take  # in place of the mirror, which would cost more than the calls

    def _take(self, message):
        if message.message_type != MessageType.SIGNAL:
            message.serial = 1
            self._reply.set_result(message)

    def call(self, call, _timeout_s=None):
        message = _call_for_server(call)

        def exchange():
            self._reply = asyncio.get_running_loop().create_future()
            self._bus.server._receive(self._bus, message, False)
            return self._reply

        answer = self._bus._rig.do(exchange)
        reply = Reply(":1.0", answer.error_name or "", _body_for_client(answer))
        if reply.error:
            raise explain(reply, session=False)
        return reply


def virtual_client(bus):
    return Client(_VirtualLine(bus))
