"""Where a scene's files for Rugose and from it are kept."""

import shutil
import time
import uuid
from pathlib import Path
from typing import Any

import bpy

# A folder that has not been used for so long is deleted. It holds nothing that a bake cannot make again.
SECONDS_KEPT = 30 * 24 * 3600


def of_scene(scene: Any) -> Path | None:
    """The scene stores its folder's name, so it finds its cache again under any name of its own. None before a bake."""
    try:
        return _root() / uuid.UUID(scene.rugose_settings.folder).hex
    except ValueError:
        return None


def claim(scene: Any) -> Path:
    """The same, but it is made if the scene has none, or shares it with a copy of itself."""
    folder = of_scene(scene)
    if folder is None or any(of_scene(other) == folder for other in bpy.data.scenes if other != scene):
        scene.rugose_settings.folder = uuid.uuid4().hex
        folder = _root() / scene.rugose_settings.folder
    folder.mkdir(exist_ok=True)
    folder.touch()
    for other in _root().iterdir():
        if time.time() - other.stat().st_mtime > SECONDS_KEPT:
            shutil.rmtree(other, ignore_errors=True)
    return folder


def _root() -> Path:
    return Path(bpy.utils.extension_path_user(__package__, path="bakes", create=True))
