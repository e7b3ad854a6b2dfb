"""`ledctl parts`: every part, built in or described. It needs no daemon."""

from argparse import Namespace

from ledctld import parts
from ledctld.cli.output import print_error, print_json, print_table
from ledctld.config.loader import load
from ledctld.parts import cat3604a, cat3626, counting, pwm
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.spec import CountedPart

_HEADINGS = ("PART", "CONTROL", "CHANNELS", "LEVELS", "FULL SCALE", "TIMES", "FROM")
_FIRST = ("CAT3643", "CAT3647", "CAT3616", "CAT3604A", "CAT3626")


def list_parts(options: Namespace) -> int:
    status = 0
    entries = {part.name: _counted(part) for part in parts.COUNTED.values()}
    entries[pwm.NAME] = _other(pwm.NAME, "one pin", pwm.CHANNELS, 1, "as configured")
    try:
        entries |= {name: _counted(part) for name, part in load(options.config).parts.items()}
    except ConfigError as error:
        print_error(f"{error}\nso only the built-in parts are listed")
        status = 1
    entries[cat3604a.NAME] = _other(
        cat3604a.NAME, "parallel", cat3604a.CHANNELS, 1, f"by RSET, to {cat3604a.LIMIT_MA} mA"
    )
    entries[cat3626.NAME] = _other(
        cat3626.NAME, "I2C", cat3626.CHANNELS, len(cat3626.LEVELS_MA) - 1, f"{cat3626.LIMIT_MA} mA"
    )
    ordered = [entries[name] for name in dict.fromkeys([*_FIRST, *entries])]
    if options.json:
        print_json([record for record, _ in ordered])
    else:
        print_table([_HEADINGS, *(row for _, row in ordered)])
    return status


def _counted(part: CountedPart) -> tuple[dict[str, object], list[str]]:
    control = "pulses" if part.wraps else "pulses, no wrap"
    levels = len(counting.pulses_to_level(part)) - 1
    full_scale = f"{part.limit_ma:g} mA"
    if part.rset_gain:
        full_scale = f"{part.rset_gain:g} x 0.6 V / RSET, to {full_scale}"
    times = (
        f"set-up {part.setup_ns / 1e3:g} us, low {part.min_pulse_ns / 1e3:g} to "
        f"{part.max_low_ns / 1e3:g} us, shutdown {part.shutdown_ns / 1e6:g} ms"
    )
    record = {"name": part.name, "control": "pulses", "described": part.described, "levels": levels}
    origin = "config" if part.described else "built in"
    row = [part.name, control, str(len(part.channels)), str(levels), full_scale, times, origin]
    return record | counting.table_of(part), row


def _other(
    name: str, control: str, channels: tuple[str, ...], levels: int, full_scale: str
) -> tuple[dict[str, object], list[str]]:
    record = {"name": name, "control": control, "described": False, "levels": levels}
    row = [name, control, str(len(channels)), str(levels), full_scale, "", "built in"]
    return {**record, "channels": channels}, row
