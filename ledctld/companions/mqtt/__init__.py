"""Implements ledctld-mqtt, which brings the LEDs and scenes to Home Assistant.

In this package, the *device* is this machine as Home Assistant shows it, and an *entity* is one of
its lights, scenes, switches or buttons. The *device name* is `name` in [mqtt], or else the host
name. A *discovery* is the retained message that announces an entity, and its topic starts with the
`discovery_prefix` of [mqtt].
"""
