"""Interfaces as tables, and the objects that offer them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dbus_next import Variant


class Property(NamedTuple):
    signature: str
    get: Callable[[Any], Any]
    set: Callable[[Any, Any], Any] | None = None
    emits: str = "true"  # the value of the EmitsChangedSignal annotation


class Method(NamedTuple):
    """`call` takes the object's target, the caller's bus name and the arguments.

    Like a property's `set`, it returns the result, or a future of it.
    """

    arguments: Mapping[str, str]  # each one's name and signature
    call: Callable[..., Any]
    result: tuple[str, str] | None = None

    @property
    def signature(self) -> str:
        return "".join(self.arguments.values())


class Interface(NamedTuple):
    name: str
    properties: Mapping[str, Property] = {}
    methods: Mapping[str, Method] = {}
    signals: Mapping[str, Mapping[str, str]] = {}


class BusObject:
    def __init__(self, path: str, target: object, *interfaces: Interface) -> None:
        self.path, self.target = path, target
        self.interfaces = {interface.name: interface for interface in interfaces}

    def read(self, prop: Property) -> Variant:
        return Variant(prop.signature, prop.get(self.target))

    def read_all(self, interface: Interface) -> dict[str, Variant]:
        return {name: self.read(prop) for name, prop in interface.properties.items()}

    def describe(self) -> dict[str, dict[str, Variant]]:
        return {name: self.read_all(interface) for name, interface in self.interfaces.items()}


def constant(signature: str, get: Callable[[Any], Any]) -> Property:
    return Property(signature, get, emits="const")
