"""ledctl. It imports neither pydantic nor the daemon, so that it starts fast."""

from ledctld import without_glib

without_glib()
