"""Drives charge-pump LED chips, and puts each LED on D-Bus.

`ledctld.client` and `ledctld.testing` are public, as are D-Bus, the configuration file and the
commands. Every other Python module is internal.
"""

__version__ = "0.6.0"
