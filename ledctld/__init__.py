"""A daemon for charge-pump LED drivers.

Every Python module here is internal. The public interfaces are D-Bus, the
configuration file and the two commands.
"""

__version__ = "0.1.0"
