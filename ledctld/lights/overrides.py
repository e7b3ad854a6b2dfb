"""Defines an LED's table of overrides: holds, limits, ceilings and requests to stay awake.

The table is plain data, and part of the LED's state. It is never changed in place. Each change
makes a new table, so it is confirmed or rolled back together with the setting.

Night and daylight can be in the table without being in force. One is *lifted* when a user switches
on an LED that it keeps dark. That lasts for the rest of the night, or until the ambient light
really changes. Both are *suspended* for as long as the Automatic property is false.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from ledctld.lights.level_maps import LevelMaps, Top
from ledctld.lights.patterns import fit_layer
from ledctld.lights.ramps import ramp_level
from ledctld.lights.timeline import NS_PER_MS, Layer
from ledctld.vocabulary.names import HOLD_SOURCE
from ledctld.vocabulary.values import Value

# The caps that come from an [auto.LED] table.
AutoCap = Literal["idle", "daylight", "night"]
# "limit" is HoldLimit, and "ceiling" is HoldCeiling.
CapKind = Literal["limit", "ceiling", "night", "daylight", "idle"]


class Cap(NamedTuple):
    """An upper bound on the light, which leaves the setting unchanged.

    A cap is either a limit (night or HoldLimit) or a ceiling (HoldCeiling, idle or daylight). A
    ceiling only hides the part of the setting or effect that is above it, and any hold overrides
    it. A limit also caps holds of low priority, and relative changes and fades start from the
    limited light.
    """

    kind: CapKind
    reason: str
    value: Value
    # The cap fades down from `from_ma` to its value. Currents stay valid after a reload.
    from_ma: float = 0.0
    start_ns: int = 0
    fade_ms: int = 0
    reached_ma: float | None = None  # where exactly it starts, if it continues another cap's fade
    top: Top | None = None

    @property
    def is_limit(self) -> bool:
        return self.kind in ("limit", "night")

    @property
    def source(self) -> str:
        return HOLD_SOURCE + self.reason

    def final_level(self, level_maps: LevelMaps) -> int:
        """Returns the highest level allowed once the cap has faded in."""
        if self.kind == "idle":  # an idle stage is a level to dim to, not a strict bound
            return level_maps.white.level_of(self.value)
        return level_maps.cap_level(self.value)

    def level_at(self, level_maps: LevelMaps, time_ns: int) -> tuple[int, int | None]:
        """Returns the highest level allowed now, and the ns until that changes, if it will."""
        last = self.final_level(level_maps)
        elapsed_ns, length_ns = max(time_ns - self.start_ns, 0), self.fade_ms * NS_PER_MS
        if elapsed_ns >= length_ns:
            return last, None
        first = max(level_maps.full_scale.nearest_level(self.from_ma), last)
        start = self.reached_ma and level_maps.full_scale.position_of(self.reached_ma)
        return ramp_level(level_maps, first, last, elapsed_ns, length_ns, start)

    def fitted(self, level_maps: LevelMaps) -> "Cap":
        """Returns the cap with its currents in the unit of the LED's present config."""
        if not (factor := level_maps.factor_from(self.top)):
            return self
        return self._replace(
            value=level_maps.rescaled(self.value, factor),
            from_ma=self.from_ma * factor,
            reached_ma=self.reached_ma and self.reached_ma * factor,
            top=level_maps.top,
        )

    def continuing(self, old: "Cap", level_maps: LevelMaps) -> "Cap":
        """Returns this cap as the replacement of `old`, whose fade may still be under way.

        As with the fades of a setting, the same fade again changes nothing, and any other starts
        from the exact point that the old one has reached.
        """
        elapsed_ns, length_ns = self.start_ns - old.start_ns, old.fade_ms * NS_PER_MS
        if elapsed_ns >= length_ns:
            return self
        if (self.value, self.fade_ms) == (old.value, old.fade_ms):
            return old
        scale = level_maps.full_scale
        start = scale.position_of(old.reached_ma or old.from_ma)
        reached = (
            start + (scale.marks[old.final_level(level_maps)] - start) * elapsed_ns / length_ns
        )
        return self._replace(reached_ma=scale.current_at(reached))


class Awake(NamedTuple):
    """A request that prevents idle dimming."""

    reason: str


class Hold(NamedTuple):
    """An override that a D-Bus client has asked for, and what will end it."""

    what: Layer | Cap | Awake
    client: str  # the unique bus name of the client that asked, or "" for a named hold
    end_ns: int = 0  # when it ends, on CLOCK_MONOTONIC, or 0 if it has no time limit
    name: str = ""  # a named hold belongs to the LED, and not to its client

    @property
    def ends_with_client(self) -> bool:
        return not self.end_ns and not self.name

    @property
    def is_trial(self) -> bool:
        """Whether it is a level that `ledctl verify` shows, which a reload or a restart ends."""
        return isinstance(self.what, Layer) and self.what.trial is not None


class Idle(NamedTuple):
    """How long an LED with idle stages has not been used, and the stage that it has reached."""

    last_use_ns: int
    stage: int = 0  # how many stages have been reached
    cap: Cap | None = None  # the ceiling of that stage


class Daylight(NamedTuple):
    cap: Cap
    is_lifted: bool = False


class Night(NamedTuple):
    cap: Cap
    number: int  # tells one night from the next; see `night.night_number`
    is_lifted: bool = False


class Overrides(NamedTuple):
    """All the overrides of one LED."""

    holds: Mapping[int, Hold] = {}  # by id
    idle: Idle | None = None  # None if the LED has no idle stages now
    daylight: Daylight | None = None
    night: Night | None = None
    input_blocked: str = ""  # why no input can wake the LED, which is therefore kept awake

    @property
    def top_layer(self) -> Layer | None:
        """The pattern of the hold that outranks the others."""
        layers = (hold.what for hold in self.holds.values() if isinstance(hold.what, Layer))
        return max(layers, key=lambda layer: layer.rank, default=None)

    @property
    def keep_awake_reasons(self) -> list[str]:
        reasons = [hold.what.reason for hold in self.holds.values() if isinstance(hold.what, Awake)]
        return [*reasons, self.input_blocked] if self.input_blocked else reasons

    def caps(self, automatic: bool) -> list[Cap]:
        """Returns the limits and ceilings in force. `automatic` is the Automatic property."""
        caps = [hold.what for hold in self.holds.values() if isinstance(hold.what, Cap)]
        if automatic:
            caps += [e.cap for e in (self.night, self.daylight) if e and not e.is_lifted]
        if self.idle and self.idle.cap:
            caps.append(self.idle.cap)
        return caps

    def final_limits(self) -> "Overrides":
        """Returns a table with only the limits, each as it is once it has faded in."""
        holds = {
            hold_id: hold._replace(what=hold.what._replace(fade_ms=0))
            for hold_id, hold in self.holds.items()
            if isinstance(hold.what, Cap) and hold.what.is_limit
        }
        night = self.night and self.night._replace(cap=self.night.cap._replace(fade_ms=0))
        return Overrides(holds, night=night)

    def fitted(self, level_maps: LevelMaps) -> "Overrides":
        """Returns the table with each client's hold and cap adapted to the LED's config."""

        def fit(what: Layer | Cap | Awake) -> Layer | Cap | Awake:
            if isinstance(what, Layer):
                return fit_layer(level_maps, what)
            return what.fitted(level_maps) if isinstance(what, Cap) else what

        holds = {key: hold._replace(what=fit(hold.what)) for key, hold in self.holds.items()}
        return self._replace(holds=holds)

    def id_of(self, name: str) -> int | None:
        """Returns the id of the hold or the limit that has this name, or None."""
        return next((key for key, hold in self.holds.items() if name and hold.name == name), None)

    def with_lifted(self, kind: AutoCap, is_lifted: bool) -> "Overrides":
        """Returns the table with night or daylight lifted, or in force again, if it is present."""
        if kind == "night" and self.night:
            return self._replace(night=self.night._replace(is_lifted=is_lifted))
        if kind == "daylight" and self.daylight:
            return self._replace(daylight=self.daylight._replace(is_lifted=is_lifted))
        return self

    def woken(self, time_ns: int) -> "Overrides":
        """Returns the table with no idle stage in force, and the idle time starting again."""
        return self._replace(idle=Idle(time_ns)) if self.idle else self


NO_OVERRIDES = Overrides()
OverridesEdit = Callable[[Overrides], Overrides]
