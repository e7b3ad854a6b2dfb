"""The optional D-Bus clients, which alone see input devices or the network."""
