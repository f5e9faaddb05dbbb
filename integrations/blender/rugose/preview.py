"""Shows a bake in the viewport.

The baked file is imported beside the user's objects, and those are hidden. So no mesh, UV map or material of theirs is
ever changed, and modifiers and instances need no care.
"""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from . import folders, preview_material
from .export.objects import NAME_TAG, PREVIEW_TAG

# Within the scene's folder.
BAKED_FILE = "preview/baked.glb"
COLLECTION = "Rugose preview"
# All the kinds of data-block that the importer makes.
KINDS = "objects meshes materials images lights cameras armatures actions node_groups collections".split()
# Objects of these types are not drawn as surfaces, unless they instance others.
UNSEEN_TYPES = {"LIGHT", "LIGHT_PROBE", "CAMERA", "EMPTY", "ARMATURE", "LATTICE", "SPEAKER"}


def baked_file(scene: Any) -> Path | None:
    folder = folders.of_scene(scene)
    return folder / BAKED_FILE if folder and (folder / BAKED_FILE).exists() else None


def is_shown(scene: Any) -> bool:
    return any(PREVIEW_TAG in collection for collection in scene.collection.children)


def show(context: Any) -> None:
    """Does nothing if the scene has no bake."""
    baked = baked_file(context.scene)
    if baked is None:
        return
    hide()
    context.view_layer.update()
    originals = [each for each in context.view_layer.objects if _is_surface(each) and each.visible_get()]
    before = _data_blocks()
    try:
        collection = _import(context, baked)
        _apply_lightmap(collection, baked.with_suffix(".irradiance.exr"))
    finally:
        for block in _data_blocks() - before:
            block[PREVIEW_TAG] = True

    # What the user has hidden, such as a roof, stays out of the way.
    shown_names = {original.name for original in originals}
    for copy in list(collection.all_objects):
        if _is_surface(copy) and _name_of_original(copy) not in shown_names:
            copy.hide_set(True)
    for original in originals:
        entry = context.scene.rugose_settings.hidden.add()
        entry.object = original
        entry.view_layer = context.view_layer.name
        entry.was_selected = original.select_get()
        original.hide_set(True)


def hide() -> None:
    """In every scene, since only one has a preview at a time."""
    for scene in bpy.data.scenes:
        _rescue_strays(scene)
        for entry in scene.rugose_settings.hidden:
            view_layer = scene.view_layers.get(entry.view_layer)
            # The user may have deleted the object meanwhile, or switched its collection off.
            if view_layer and entry.object and entry.object.name in view_layer.objects:
                entry.object.hide_set(False, view_layer=view_layer)
                entry.object.select_set(entry.was_selected, view_layer=view_layer)
        scene.rugose_settings.hidden.clear()
    _remove_data_blocks()


def use_material_shading(context: Any) -> None:
    """Solid shading would show none of the light."""
    for area in context.screen.areas if context.screen else ():
        if area.type == "VIEW_3D" and area.spaces.active.shading.type in {"SOLID", "WIREFRAME"}:
            area.spaces.active.shading.type = "MATERIAL"


def _rescue_strays(scene: Any) -> None:
    """Moves what the user has put into the preview's collection out of it."""
    for collection in [each for each in scene.collection.children if PREVIEW_TAG in each]:
        for own, of_scene in [
            (collection.objects, scene.collection.objects),
            (collection.children, scene.collection.children),
        ]:
            for stray in [each for each in own if PREVIEW_TAG not in each and each.name not in of_scene]:
                of_scene.link(stray)


def _remove_data_blocks() -> None:
    """A material or an image that the user has taken for an object of their own stays, and is theirs from now on."""
    bpy.data.batch_remove([each for each in [*bpy.data.objects, *bpy.data.collections] if PREVIEW_TAG in each])
    tagged = [block for block in _data_blocks() if PREVIEW_TAG in block]
    while unused := {block for block in tagged if block.users == int(block.use_fake_user)}:
        tagged = [block for block in tagged if block not in unused]
        bpy.data.batch_remove(unused)
    for block in tagged:
        del block[PREVIEW_TAG]


def _name_of_original(copy: Any) -> str | None:
    """An instance stands for the object that instances it."""
    while copy and NAME_TAG not in copy:
        copy = copy.parent
    return copy[NAME_TAG] if copy else None


def _is_surface(candidate: Any) -> bool:
    return candidate.type not in UNSEEN_TYPES or candidate.instance_type != "NONE"


def _data_blocks() -> set[Any]:
    return {block for kind in KINDS for block in getattr(bpy.data, kind)}


def _import(context: Any, baked: Path) -> Any:
    """Returns the collection that holds it. The selection stays as it is."""
    view_layer = context.view_layer
    collection = bpy.data.collections.new(COLLECTION)
    context.scene.collection.children.link(collection)
    active_collection = view_layer.active_layer_collection
    active_object = view_layer.objects.active
    selected = list(view_layer.objects.selected)
    view_layer.active_layer_collection = view_layer.layer_collection.children[collection.name]
    try:
        bpy.ops.import_scene.gltf(
            filepath=str(baked), import_scene_extras=False, import_select_created_objects=False, disable_bone_shape=True
        )
    finally:
        view_layer.active_layer_collection = active_collection
        view_layer.objects.active = active_object
        for each in selected:
            each.select_set(True)
    # The user's own lamps and cameras stay, and so light what has no lightmap.
    bpy.data.batch_remove([each for each in collection.all_objects if each.type == "LIGHT"])
    for camera in [each for each in collection.all_objects if each.type == "CAMERA"]:
        camera.hide_viewport = True
    collection.hide_select = True
    collection.hide_render = True
    return collection


def _apply_lightmap(collection: Any, lightmap_path: Path) -> None:
    lightmap = bpy.data.images.load(str(lightmap_path))
    lit_materials: dict[Any, Any] = {}
    for each in collection.all_objects:
        marks = each.get("rugose", {})
        if each.type != "MESH" or "lightmaps" not in marks:
            continue
        _name_uv_maps(each.data, marks["texCoord"], has_backs=not marks.get("ownUvs"))
        scale = marks["lightmaps"][0]["scale"]
        offset = marks["lightmaps"][0]["offset"]
        # Blender's v runs up, and glTF's down.
        each[preview_material.SCALE] = (scale[0], scale[1], 0.0)
        each[preview_material.OFFSET] = (offset[0], 1.0 - scale[1] - offset[1], 0.0)
        for slot in each.material_slots:
            # Another instance of the mesh may have no lightmap, so the lit material goes on the object.
            imported = slot.material
            if imported not in lit_materials:
                lit_materials[imported] = preview_material.lit_copy(imported, lightmap)
            slot.link = "OBJECT"
            slot.material = lit_materials[imported]


def _name_uv_maps(mesh: Any, front_set: int, has_backs: bool) -> None:
    """Copies the lightmap's coordinates into the attributes that the lit materials read."""
    if preview_material.FRONT_UV in mesh.attributes:
        return
    back_set = min(front_set + has_backs, len(mesh.uv_layers) - 1)
    for name, uv_set in [(preview_material.FRONT_UV, front_set), (preview_material.BACK_UV, back_set)]:
        uvs = np.zeros(2 * len(mesh.loops), np.float32)
        mesh.uv_layers[uv_set].uv.foreach_get("vector", uvs)
        # As vectors they do not count among the mesh's eight UV maps.
        vectors = np.pad(uvs.reshape(-1, 2), [(0, 0), (0, 1)])
        mesh.attributes.new(name, "FLOAT_VECTOR", "CORNER").data.foreach_set("vector", vectors.ravel())
