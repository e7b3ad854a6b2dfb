"""Defines every error that a user can meet. Each message names the cause and the cure."""

# The last words of every BusyError. Clients of 0.3.0 look for them, so they must not change.
TRY_AGAIN = "try again shortly"


class LedError(Exception):
    """Reports that ledctld cannot do something. The message names the cause and the cure.

    Every error of the library is one. An error about a bad value is a ValueError too.
    """


class InvalidValueError(LedError, ValueError):
    """Says that a value is out of range, is not a number, or is an unknown name."""


class LimitError(LedError):
    """Says that a request goes beyond one of the limits in limits.py."""


class UnsupportedError(LedError):
    """Says that this part, wired this way, cannot carry out a sound request."""


class UnavailableError(LedError):
    """Says that the chip is missing or in fault."""


class BusyError(UnavailableError):
    """Says that a start, a reload or a restart is in the way, and will be over shortly."""


class ConfigError(LedError):
    """Lists the problems in the configuration, one a line."""


class NoBusError(LedError):
    """Says that D-Bus itself is not there, or does not answer."""


class AlreadyRunningError(LedError):
    def __init__(self) -> None:
        super().__init__(
            "another ledctld is already running; stop it first (`systemctl stop ledctld`)"
        )


class WireError(LedError):
    """Says that the hardware is there, but cannot be driven. The chip's state becomes `fault`."""


class MissingError(WireError):
    """Says that the hardware is not there. The chip's state becomes `missing`."""


class NoPermissionError(WireError):
    """Says that this user may not open the device."""


class DisturbedError(WireError):
    """Says that a pin is not as we left it. Programming the chip again may mend that."""
