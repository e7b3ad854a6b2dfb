"""Describes D-Bus interfaces as data, which serves both to answer calls and to make the XML."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Concatenate, Generic, NamedTuple, TypeVar

from dbus_next import Variant

# The target on which an interface's members act: an LED, a chip, the manager, or a path.
T = TypeVar("T")

_DOCTYPE = (
    '<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"\n'
    ' "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">'
)
_EMITS = "org.freedesktop.DBus.Property.EmitsChangedSignal"


class Property(NamedTuple, Generic[T]):
    """Describes one property: its type, and how to read and write it.

    `get` and `set` take the target, which is the Python object behind the D-Bus path.
    """

    signature: str
    get: Callable[[T], object]
    set: Callable[[T, Any], object] | None = None
    emits: str = "true"  # the value of the EmitsChangedSignal annotation
    per_frame: bool = False  # it is also compared in the quick check after each frame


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
    """A D-Bus object: a path, its interfaces, and the Python object on which they act."""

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


def node_xml(interfaces: Iterable[Interface[Any]], children: Iterable[str]) -> str:
    """Returns the introspection XML of an object."""
    lines = [_DOCTYPE, "<node>"]
    for interface in interfaces:
        lines += [f' <interface name="{interface.name}">', *_members(interface), " </interface>"]
    lines += [f' <node name="{child}"/>' for child in children]
    return "\n".join([*lines, "</node>", ""])


def _members(interface: Interface[Any]) -> Iterator[str]:
    for name, method in interface.methods.items():
        yield f'  <method name="{name}">'
        for argument, signature in method.arguments.items():
            yield f'   <arg name="{argument}" type="{signature}" direction="in"/>'
        if method.result:
            yield f'   <arg name="{method.result[0]}" type="{method.result[1]}" direction="out"/>'
        yield "  </method>"
    for name, arguments in interface.signals.items():
        yield f'  <signal name="{name}">'
        for argument, signature in arguments.items():
            yield f'   <arg name="{argument}" type="{signature}"/>'
        yield "  </signal>"
    for name, prop in interface.properties.items():
        access = "readwrite" if prop.set else "read"
        yield f'  <property name="{name}" type="{prop.signature}" access="{access}">'
        if prop.emits != "true":
            yield f'   <annotation name="{_EMITS}" value="{prop.emits}"/>'
        yield "  </property>"
