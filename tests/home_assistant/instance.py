"""A Home Assistant with its own MQTT integration.    Usage: instance.py FOLDER MQTT_PORT HTTP_PORT

Each input line is a service call in JSON, or null. Each output line has the state of every entity.
"""

import asyncio
import json
import logging
import sys

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.auth import auth_manager_from_config
from homeassistant.helpers import entity_registry
from homeassistant.setup import async_setup_component


async def start(folder, mqtt_port, http_port):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth_manager_from_config(hass, [], [])
    config = {"http": {"server_host": ["127.0.0.1"], "server_port": http_port}}
    for name in ("homeassistant", "http"):
        assert await async_setup_component(hass, name, config)
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    done = await hass.config_entries.flow.async_configure(
        flow["flow_id"], {"broker": "127.0.0.1", "port": mqtt_port}
    )
    assert done["type"] == "create_entry", done
    await hass.async_start()
    return hass


async def main():
    hass = await start(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
    registry = entity_registry.async_get(hass)
    removed = set()

    @core.callback
    def note_removal(event):
        if event.data["action"] == "remove":
            removed.add(event.data["entity_id"])

    hass.bus.async_listen(entity_registry.EVENT_ENTITY_REGISTRY_UPDATED, note_removal)
    while line := await asyncio.to_thread(sys.stdin.readline):
        if call := json.loads(line):
            await hass.services.async_call(*call, blocking=True)
        states = {
            state.entity_id: {
                **state.attributes,
                "state": state.state,
                "device": getattr(registry.async_get(state.entity_id), "device_id", None),
                "was_removed": state.entity_id in removed,
            }
            for state in hass.states.async_all(["button", "light", "scene", "switch"])
        }
        print(json.dumps(states), flush=True)
    await hass.async_stop()


logging.basicConfig(format="%(name)s: %(message)s")
asyncio.run(main())
