"""Implements the D-Bus service. No other package imports dbus-next."""

from ledctld.process.libraries import import_without

# Only dbus-next's messages are used. Its other modules would load GLib and an XML parser.
_UNUSED = ("aio", "glib", "introspection", "message_bus", "proxy_object", "service")
import_without("dbus_next", [f"dbus_next.{name}" for name in _UNUSED])
