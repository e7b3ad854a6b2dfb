"""The errors that a user can see. Each message gives the cause, and says how to fix it."""

# The last words of every BusyError.
TRY_AGAIN = "try again shortly"


class LedError(Exception):
    """ledctld could not do what was asked. The message says why, and how to fix it.

    This is the base class of all the library's errors. An error about a bad value is also a
    ValueError.
    """


class InvalidValueError(LedError, ValueError):
    """A value is out of range, is not a number, or is an unknown name."""


class LimitError(LedError):
    """A request exceeds one of the maximum sizes or counts in limits.py."""


class UnsupportedError(LedError):
    """The request is valid, but this chip cannot carry it out as it is wired."""


class UnavailableError(LedError):
    """The chip is missing or in fault, or the daemon or the bus cannot be reached."""


class BusyError(UnavailableError):
    """A start, a reload or a restart is in progress. The request can be repeated shortly."""


class ConfigError(LedError):
    """The configuration has problems. The message lists one on each line."""


class NoBusError(UnavailableError):
    """The bus itself is not running, or does not answer."""


class AlreadyRunningError(LedError):
    """Another daemon owns the bus name or the lock file."""

    def __init__(self) -> None:
        super().__init__(
            "another ledctld is already running; stop it first (`systemctl stop ledctld`)"
        )


class WireError(LedError):
    """The hardware is present, but cannot be driven. The chip's state becomes `fault`."""


class MissingError(WireError):
    """The hardware is not present. The chip's state becomes `missing`."""


class NoPermissionError(WireError):
    """This user is not allowed to open the GPIO controller, I2C bus or PWM output."""


class DisturbedError(WireError):
    """Something else has changed a pin. Programming the chip again may repair that."""


class LeftDarkError(WireError):
    """The chip cannot show the light that was asked for, and has been made dark instead."""
