"""Makes the objects that Blender's exporter sees those that Cycles would render.

The exporter works on what the viewport shows, and it drops some kinds of instances and doubles others.
"""

from collections.abc import Iterator
from typing import Any

import bpy

from .glb import Glb

# Custom properties, which the exporter writes as `extras`. The first is on each data-block of the preview.
PREVIEW_TAG = "rugose_preview"
NAME_TAG = "rugose_object"
UNRENDERED_TAG = "rugose_unrendered"


def show_as_rendered() -> None:
    """A roof that is hidden to look inside still keeps the sun out, and the preview is never rendered."""
    view_layer = bpy.context.view_layer
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    bpy.data.batch_remove([action for action in bpy.data.actions if PREVIEW_TAG in action])
    for layer_collection in _descendants(view_layer.layer_collection):
        layer_collection.hide_viewport = False
    for each in list(view_layer.objects):
        each.hide_set(False)
    for each in [*bpy.data.collections, *bpy.data.objects]:
        each.hide_viewport = each.hide_render

    for each in bpy.data.objects:
        each.show_instancer_for_viewport = each.show_instancer_for_render
        for modifier in each.modifiers:
            modifier.show_viewport = modifier.show_render
            if modifier.type in {"SUBSURF", "MULTIRES"}:
                modifier.levels = modifier.render_levels


def tag_with_names() -> None:
    """The preview then knows which object each of its copies stands for."""
    for each in bpy.context.view_layer.objects:
        each[NAME_TAG] = each.name


def make_instances_real() -> None:
    """Each becomes a child of its instancer, and so inherits that one's marks. Instances of one mesh still share it."""
    meshes: dict[int, Any] = {}
    copies = []
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        source = instance.object
        if not instance.is_instance:
            if not instance.show_self or (source.parent and source.parent.instance_type in {"VERTS", "FACES"}):
                source.original[UNRENDERED_TAG] = True
        elif source.type == "MESH" and source.data.polygons:
            key = source.data.as_pointer()
            if key not in meshes:
                meshes[key] = bpy.data.meshes.new_from_object(source)
            copies.append((source.original, instance.parent.original, meshes[key], instance.matrix_world.copy()))

    for source, instancer, mesh, matrix in copies:
        # Blender shows a text or a curve as an instance of its mesh.
        if source == instancer and source.type != "MESH":
            source[UNRENDERED_TAG] = True
        _add_child(instancer, source, mesh, matrix)
    for each in bpy.data.objects:
        each.instance_type = "NONE"
        for modifier in [modifier for modifier in each.modifiers if modifier.type == "PARTICLE_SYSTEM"]:
            each.modifiers.remove(modifier)


def drop_unrendered_surfaces(model: Glb) -> None:
    """Their nodes stay, for the sake of their children."""
    for node in model.json.get("nodes", []):
        if node.get("extras", {}).pop(UNRENDERED_TAG, False):
            node.pop("mesh", None)


def _add_child(instancer: Any, source: Any, mesh: Any, matrix: Any) -> None:
    child = bpy.data.objects.new(source.name, mesh)
    bpy.context.scene.collection.objects.link(child)
    child.parent = instancer
    child.matrix_basis = instancer.matrix_world.inverted_safe() @ matrix
    for key in set(source.keys()) - {NAME_TAG, UNRENDERED_TAG}:
        child[key] = source[key]


def _descendants(layer_collection: Any) -> Iterator[Any]:
    for child in layer_collection.children:
        yield child
        yield from _descendants(child)
