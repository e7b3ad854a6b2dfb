"""Defines the tables that describe an interface, and the objects that offer them."""

from collections.abc import Callable, Mapping
from typing import Any, Concatenate, Generic, NamedTuple, TypeVar

from dbus_next import Variant

# What an interface is about: an LED, a chip, the manager, or a path.
T = TypeVar("T")


class Property(NamedTuple, Generic[T]):
    """Describes one property: its type, and how to read and write it."""

    signature: str
    get: Callable[[T], object]
    set: Callable[[T, Any], object] | None = None
    emits: str = "true"  # the value of the EmitsChangedSignal annotation
    per_frame: bool = False  # it changes often, so the object's cheap check covers it


class Method(NamedTuple, Generic[T]):
    """Describes one method: its arguments, its result and its function.

    `call` takes the target, the caller's bus name if `wants_caller`, and the arguments. Like a
    property's `set`, it returns the result, or a future of it.
    """

    arguments: Mapping[str, str]  # each one's name and signature
    call: Callable[Concatenate[T, ...], object]
    result: tuple[str, str] | None = None
    wants_caller: bool = False

    @property
    def signature(self) -> str:
        return "".join(self.arguments.values())


class Interface(NamedTuple, Generic[T]):
    """Lists the members of one interface, by name."""

    name: str
    properties: Mapping[str, Property[T]] = {}
    methods: Mapping[str, Method[T]] = {}
    signals: Mapping[str, Mapping[str, str]] = {}


class BusObject(Generic[T]):
    """Offers some interfaces on one target, at one path."""

    def __init__(self, path: str, target: T, *interfaces: Interface[T]) -> None:
        self.path, self.target = path, target
        self.interfaces = {interface.name: interface for interface in interfaces}

    def read(self, prop: Property[T]) -> Variant:
        return Variant(prop.signature, prop.get(self.target))

    def read_all(self, interface: Interface[T]) -> dict[str, Variant]:
        return {name: self.read(prop) for name, prop in interface.properties.items()}

    def describe(self) -> dict[str, dict[str, Variant]]:
        return {name: self.read_all(interface) for name, interface in self.interfaces.items()}


def constant(signature: str, get: Callable[[T], object]) -> Property[T]:
    return Property(signature, get, emits="const")
