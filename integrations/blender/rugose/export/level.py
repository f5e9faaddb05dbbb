"""The steps of writing a scene."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import bpy

from . import files, lamps, materials, objects, world
from .glb import Glb
from .parcel import Keys, Parcel

SCENE_FILE = "level.toml"
MODEL_FILE = "level.glb"


class Unsendable(Exception):
    """Its text is for the user."""


@dataclass
class Request:
    blend_file: str
    scene: str
    view_layer: str
    folder: str
    # A preview has no engine to draw the lamps, so mixed and indirect ones are sent as baked.
    is_for_preview: bool


def write(request: Request) -> list[str]:
    """Returns warnings."""
    bpy.ops.wm.open_mainfile(filepath=request.blend_file, load_ui=False)
    scene = bpy.data.scenes[request.scene]
    bpy.context.window_manager.windows[0].scene = scene
    bpy.context.window_manager.windows[0].view_layer = scene.view_layers[request.view_layer]

    parcel = Parcel(metres_per_unit=scene.unit_settings.scale_length)
    objects.show_as_rendered()
    lights = lamps.tables(parcel, request.is_for_preview)
    if request.is_for_preview:
        objects.tag_with_names()
    objects.make_instances_real()
    materials.tag_with_indices()
    model = _export_model()
    objects.drop_unrendered_surfaces(model)
    if not any("mesh" in node for node in model.json.get("nodes", [])):
        raise Unsendable("There is nothing to bake: the scene has no surface that would be rendered.")
    model.scale(parcel.metres_per_unit)
    material_tables = materials.complete(model, scene, parcel)
    sky = world.keys(scene.world, parcel)
    is_lit = any(light["intensity"] > 0 for light in lights) or "environment" in sky or max(sky["sky"]) > 0
    if not is_lit and not materials.any_emits(model):
        raise Unsendable("There is no light to bake: the scene has no lamp, nothing emits, and the world is black.")

    tables = [("", {"version": 1, "model": MODEL_FILE, **sky})]
    tables += [("[[lights]]", light) for light in lights]
    tables += [(f"[materials.{_toml(name)}]", keys) for name, keys in material_tables.items()]
    parcel.files[MODEL_FILE] = model.to_bytes()
    parcel.files[SCENE_FILE] = "\n".join(_table(*table) for table in tables).encode()
    files.replace_all(Path(request.folder), parcel.files)
    return parcel.warnings


def _export_model() -> Glb:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "model.glb"
        try:
            bpy.ops.export_scene.gltf(
                filepath=str(path),
                export_format="GLB",
                use_active_scene=True,
                use_visible=True,
                export_apply=True,
                export_current_frame=True,
                export_extras=True,
                export_cameras=True,
                export_lights=False,
            )
        except RuntimeError as error:
            raise Unsendable(f"Blender's glTF exporter failed: {error}") from error
        return Glb(path.read_bytes())


def _table(heading: str, keys: Keys) -> str:
    return "".join([f"{heading}\n", *(f"{key} = {_toml(value)}\n" for key, value in keys.items())])


def _toml(value: object) -> str:
    """JSON's strings, numbers and lists are also TOML's, except that TOML wants the character DEL escaped too."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
