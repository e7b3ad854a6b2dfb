"""--trace, as a logic analyser's software reads it."""

from support import boards


def sigrok(world, *arguments):
    trace = world.folder / "trace.vcd"
    done = world.run("sigrok-cli", "-I", "vcd:compress=2000", "-i", trace, *arguments)
    assert done.stderr == ""
    return done.stdout


def falling_edges(world, signal):
    counts = sigrok(
        world, "-P", f"counter:data={signal}:data_edge=falling", "-A", "counter=edge_count"
    )
    return len(counts.splitlines())


def test_sigrok_opens_it_and_counts_the_pulses(world):
    config = boards.ALL.replace(boards.KEYS, boards.KEYS_HARD_PWM)
    world.start(config, "--trace", world.folder / "trace.vcd")
    for led, level in (
        ("meter", 11),
        ("lcd_main", 20),
        ("lcd_sub", 1),
        ("keys", 51),
        ("status_a", 9),
    ):
        world.bus.set(led, "Level", level)
    world.stop()
    assert "meter.en_dim" in sigrok(world, "--show")
    assert falling_edges(world, "meter.en_dim") == 20 + 1  # and the shutdown at the stop
    assert falling_edges(world, "lcd.enm") == 12
    assert falling_edges(world, "lcd.ens") == 31
    assert falling_edges(world, "status.write") == 3  # RegA, RegEn, and RegEn at the stop
    # From 255 to 204 (0b11001100) and back.
    dips = [falling_edges(world, f"keys.ctr0_high{bit}") for bit in range(8)]
    assert dips == [1, 1, 0, 0, 1, 1, 0, 0]


def test_a_trace_that_cannot_be_written_is_refused(world):
    world.config.write_text(boards.PANEL)
    command = (
        "ledctld",
        "--simulate",
        "--config",
        world.config,
        "--trace",
        world.folder / "no/t.vcd",
    )
    assert "cannot write the trace" in world.run(*command, status=1).stderr
