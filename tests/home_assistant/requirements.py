"""Prints what Home Assistant's MQTT integration, and all that it imports, need from PyPI."""

import json
from pathlib import Path

import homeassistant

ROOT = Path(homeassistant.__file__).parent
waiting, seen = ["mqtt", "button", "light", "scene", "switch", "hassio"], set()
print("-c", ROOT / "package_constraints.txt")
while waiting:
    if (name := waiting.pop()) not in seen:
        seen.add(name)
        manifest = json.loads((ROOT / "components" / name / "manifest.json").read_text())
        print(*manifest.get("requirements", []))
        waiting += manifest.get("dependencies", [])
