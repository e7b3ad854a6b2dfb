"""Optional D-Bus clients, each a service with its own user.

They alone see input devices or the network.
"""
