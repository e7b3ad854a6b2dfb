"""Every error that a user can meet. Each message names the cause and the cure."""

# The last words of every BusyError. Clients of 0.3.0 look for them, so they must not change.
TRY_AGAIN = "try again shortly"


class LedError(Exception):
    """The root of them all."""


class InvalidValueError(LedError, ValueError):
    """Out of range, not a number, or an unknown name."""


class LimitError(LedError):
    """More than one of the limits in limits.py allows."""


class UnsupportedError(LedError):
    """A sound request that this part, wired this way, cannot carry out."""


class UnavailableError(LedError):
    """The chip is missing or in fault."""


class BusyError(UnavailableError):
    """Says that a start, a reload or a restart is in the way, and will be over shortly."""


class ConfigError(LedError):
    """One line for each problem in the configuration."""


class NoBusError(LedError):
    """D-Bus itself is not there, or does not answer."""


class AlreadyRunningError(LedError):
    def __init__(self) -> None:
        super().__init__(
            "another ledctld is already running; stop it first (`systemctl stop ledctld`)"
        )


class WireError(LedError):
    """The hardware is there, but cannot be driven. The chip's state becomes `fault`."""


class MissingError(WireError):
    """The hardware is not there. The chip's state becomes `missing`."""


class NoPermissionError(WireError):
    """Says that this user may not open the device."""
