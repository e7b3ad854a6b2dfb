"""Keeps the D-Bus objects and the standard interfaces, and finds the method for each call."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from dbus_next import DBusError, ErrorType, Message, Variant

from ledctld.bus.objects import BusObject, Interface, Method, Property, node_xml
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import choices, quoted

_PEER = "org.freedesktop.DBus.Peer"
_INTROSPECTABLE = "org.freedesktop.DBus.Introspectable"
_NUMERIC = frozenset("ynqiuxtd")
_WANTED = {"d": "a number", "u": "a whole number, 0 or more", "(ddd)": "three numbers"}


class Tree:
    """Maps paths to objects, and answers Peer, Introspectable, Properties and ObjectManager."""

    def __init__(self) -> None:
        self.objects: dict[str, BusObject[Any]] = {}
        introspect = Method({}, self._introspect, ("xml", "s"))
        self._standard = {
            interface.name: interface
            for interface in (
                Interface(_PEER, methods=_PEER_METHODS),
                Interface(_INTROSPECTABLE, methods={"Introspect": introspect}),
                self._properties_interface(),
            )
        }
        self.object_manager = Interface[Any](
            names.OBJECT_MANAGER,
            methods={
                "GetManagedObjects": Method({}, self._managed_objects, ("objects", "a{oa{sa{sv}}}"))
            },
            signals={
                "InterfacesAdded": {"path": "o", "interfaces": "a{sa{sv}}"},
                "InterfacesRemoved": {"path": "o", "interfaces": "as"},
            },
        )

    def route(self, call: Message) -> tuple[Method[Any], object]:
        """Returns the call's method, and the object to call it on. Raises DBusError.

        For a standard interface, such as Properties, that object is the path.
        """
        name = call.interface or self._guess_interface(call)
        target: object = call.path
        if not (interface := self._standard.get(name)):
            bus_object = self._object(call.path)
            interface, target = self._interface(bus_object, name), bus_object.target
        if not (method := interface.methods.get(call.member)):
            raise DBusError(
                ErrorType.UNKNOWN_METHOD,
                f"{name} has no method {quoted(call.member)}; "
                + choices(call.member, interface.methods),
            )
        if call.signature != method.signature:
            wanted = ", ".join(f"{kind} {name}" for name, kind in method.arguments.items())
            raise DBusError(
                ErrorType.INVALID_ARGS,
                f"{call.member} takes ({wanted}), not the signature {quoted(call.signature)}",
            )
        return method, target

    def _guess_interface(self, call: Message) -> str:
        """Finds the interface for a call that has left it out."""
        for interface in self._interfaces_at(call.path):
            if call.member in interface.methods:
                return interface.name
        self._object(call.path)
        raise DBusError(ErrorType.UNKNOWN_METHOD, f"there is no method {quoted(call.member)} here")

    def _interfaces_at(self, path: str) -> list[Interface[Any]]:
        own = self.objects[path].interfaces.values() if path in self.objects else ()
        return [*own, *self._standard.values()]

    def _children(self, path: str) -> list[str]:
        prefix = path.rstrip("/") + "/"
        below = (other.removeprefix(prefix) for other in self.objects if other.startswith(prefix))
        return list(dict.fromkeys(rest.partition("/")[0] for rest in below))

    def _object(self, path: str) -> BusObject[Any]:
        if bus_object := self.objects.get(path):
            return bus_object
        if self._children(path):
            return BusObject(path, None)
        parent, _, leaf = path.rpartition("/")
        raise DBusError(
            ErrorType.UNKNOWN_OBJECT,
            f"there is no object {quoted(path)}; {choices(leaf, self._children(parent))}",
        )

    def _interface(self, bus_object: BusObject[Any], name: str) -> Interface[Any]:
        if interface := bus_object.interfaces.get(name) or self._standard.get(name):
            return interface
        raise DBusError(
            ErrorType.UNKNOWN_INTERFACE,
            f"{bus_object.path} has no interface {quoted(name)}; "
            + choices(name, bus_object.interfaces),
        )

    def _properties(
        self, bus_object: BusObject[Any], interface: str
    ) -> Mapping[str, Property[Any]]:
        """Returns an interface's properties, or all of the object's for an empty name."""
        if interface:
            return self._interface(bus_object, interface).properties
        return {n: p for each in bus_object.interfaces.values() for n, p in each.properties.items()}

    def _property(
        self, path: str, interface: str, name: str
    ) -> tuple[BusObject[Any], Property[Any]]:
        bus_object = self._object(path)
        properties = self._properties(bus_object, interface)
        if name not in properties:
            raise DBusError(
                ErrorType.UNKNOWN_PROPERTY,
                f"there is no property {quoted(name)}; {choices(name, properties)}",
            )
        return bus_object, properties[name]

    def _get(self, path: str, interface: str, name: str) -> Variant:
        bus_object, prop = self._property(path, interface, name)
        return bus_object.read(prop)

    def _get_all(self, path: str, interface: str) -> dict[str, Variant]:
        bus_object = self._object(path)
        return {n: bus_object.read(p) for n, p in self._properties(bus_object, interface).items()}

    def _set(self, path: str, interface: str, name: str, value: Variant) -> object:
        bus_object, prop = self._property(path, interface, name)
        if not prop.set:
            raise DBusError(ErrorType.PROPERTY_READ_ONLY, f"{name} can only be read")
        return prop.set(bus_object.target, _coerce(name, prop.signature, value))

    def _properties_interface(self) -> Interface[str]:
        return Interface(
            names.PROPERTIES,
            methods={
                "Get": Method({"interface": "s", "name": "s"}, self._get, ("value", "v")),
                "GetAll": Method({"interface": "s"}, self._get_all, ("values", "a{sv}")),
                "Set": Method({"interface": "s", "name": "s", "value": "v"}, self._set),
            },
            signals={
                "PropertiesChanged": {"interface": "s", "changed": "a{sv}", "invalidated": "as"}
            },
        )

    def _introspect(self, path: str) -> str:
        self._object(path)
        return node_xml(self._interfaces_at(path), self._children(path))

    def _managed_objects(self, _manager: object) -> dict[str, dict[str, dict[str, Variant]]]:
        return {path: o.describe() for path, o in self.objects.items() if path != names.ROOT_PATH}


def _coerce(name: str, signature: str, value: Variant) -> object:
    """Converts a value to the property's own type. Raises InvalidValueError.

    A number of any D-Bus type is accepted, because many clients cannot choose the type.
    """
    if value.signature == signature:
        return value.value
    numbers = _numbers(value)
    is_single = value.signature in _NUMERIC
    if signature == "d" and is_single:
        return float(value.value)
    if signature == "u" and is_single and value.value >= 0 and float(value.value).is_integer():
        return int(value.value)
    if signature == "(ddd)" and len(numbers) == 3:
        return numbers
    wanted = f": it takes {_WANTED[signature]}" if signature in _WANTED else ""
    given = f"{quoted(value.value)} of the type" if is_single else "the type"
    raise InvalidValueError(
        f'{name} has the type "{signature}"{wanted}, not {given} {quoted(value.signature)}'
    )


def _numbers(value: Variant) -> list[float]:
    """Returns the numbers in a struct or an array of numbers, or [] for anything else."""
    if value.signature[0] not in "a(":
        return []
    if value.signature == "av":
        kinds, items = (
            {item.signature for item in value.value},
            [item.value for item in value.value],
        )
    else:
        kinds, items = set(value.signature[1:].removesuffix(")")), value.value
    return [float(item) for item in items] if kinds <= _NUMERIC else []


def _ping(_path: str) -> None:
    pass


def _machine_id(_path: str) -> str:
    for path in ("/etc/machine-id", "/var/lib/dbus/machine-id"):
        with suppress(OSError), open(path) as file:
            return file.read().strip()
    raise DBusError(ErrorType.FAILED, "this machine has no /etc/machine-id")


_PEER_METHODS = {
    "Ping": Method({}, _ping),
    "GetMachineId": Method({}, _machine_id, ("id", "s")),
}
