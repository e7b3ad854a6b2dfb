"""Makes the introspection XML from the same tables that answer the calls."""

from collections.abc import Iterable, Iterator
from typing import Any

from ledctld.bus.objects import Interface

_DOCTYPE = (
    '<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"\n'
    ' "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">'
)
_EMITS = "org.freedesktop.DBus.Property.EmitsChangedSignal"


def node_xml(interfaces: Iterable[Interface[Any]], children: Iterable[str]) -> str:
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
