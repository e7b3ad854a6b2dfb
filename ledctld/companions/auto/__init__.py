"""Implements ledctld-auto, which reports user input, ambient light and grabs to the daemon."""
