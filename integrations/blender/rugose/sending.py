"""Has a second Blender write the scene for Rugose. export/ says why."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Any

import bpy

from .export.level import SCENE_FILE, Request
from .jobs import Command


def scene_file(folder: Path) -> Path:
    return folder / SCENE_FILE


def of_open_scene(context: Any, folder: Path, is_for_preview: bool) -> Command:
    """Saves a copy of the scene as it is now, and returns the command that sends that."""
    folder.mkdir(parents=True, exist_ok=True)
    copy = folder.with_suffix(".blend")
    bpy.data.libraries.write(str(copy), {context.scene}, path_remap="ABSOLUTE")
    return of_saved_file(context, copy, folder, is_for_preview)


def of_saved_file(context: Any, blend_file: Path, folder: Path, is_for_preview: bool) -> Command:
    request = Request(
        blend_file=str(blend_file),
        scene=context.scene.name,
        view_layer=context.view_layer.name,
        folder=str(folder),
        is_for_preview=is_for_preview,
    )
    script = Path(__file__).with_name("send.py")
    argument = json.dumps(dataclasses.asdict(request))
    # Where Blender is a module of Python's, it has no program of its own.
    if not bpy.app.binary_path:
        return [sys.executable, script, argument]
    blender: Command = [bpy.app.binary_path, "--background", "--factory-startup", "--python-exit-code", "1"]
    return [*blender, "--python", script, "--", argument]


def warnings_of_unsaved_images() -> list[str]:
    unsaved = [image.name for image in bpy.data.images if image.is_dirty and image.users]
    return [f'The image "{name}" is sent without its unsaved changes. Save or pack it.' for name in unsaved]
