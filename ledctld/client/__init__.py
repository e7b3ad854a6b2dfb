"""The client side of the bus, for ledctl and the companions."""

from ledctld import without_glib

without_glib()
