"""The commands that need the daemon's own code."""
