"""The daemon's life: start, stop, reload, systemd and saved state."""
