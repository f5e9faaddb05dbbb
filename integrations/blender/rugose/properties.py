"""The scene's settings, and the marks of objects, lights and materials.

A mark is stored as the custom property that Rugose reads from any glTF, so it also survives Blender's own export.
"""

from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, PointerProperty, StringProperty

QUALITIES = [
    ("draft", "Draft", "For placing lights"),
    ("standard", "Standard", "Clean from close by"),
    ("high", "High", "Finer shadows, and more of everything"),
]
# The first choice of each of these two is the one that needs no mark.
ROLES = [
    ("", "Inherit", "As its parent; at the top, dynamic if it is animated and else static"),
    ("static", "Static", "Gets a lightmap, and casts baked shadows"),
    ("dynamic", "Dynamic", "Is lit by probes, and casts no baked shadow"),
    ("caster", "Caster", "Is lit by probes, and casts baked shadows"),
    ("backdrop", "Backdrop", "Is far away, and blocks no light"),
]
MODES = [
    ("baked", "Baked", "All its light is in the lightmap"),
    ("mixed", "Mixed", "Its bounces and its shadows are baked, and the engine draws its light"),
    ("indirect", "Indirect", "Only its bounces are baked"),
    ("live", "Live", "None of it is baked"),
]


def stored_as(key: str, default: Any) -> dict[str, Any]:
    """The accessors of a property that lives in a custom one, which is there only if it differs from the default."""

    def read(marks: Any) -> Any:
        value = marks.id_data.get(key, default)
        try:
            return type(default)(value)
        except (TypeError, ValueError):
            return default

    def write(marks: Any, value: Any) -> None:
        if value == default:
            marks.id_data.pop(key, None)
        else:
            marks.id_data[key] = value

    return {"get": read, "set": write}


def choice(name: str, key: str, choices: list[tuple[str, str, str]]) -> Any:
    words = [word for word, _, _ in choices]
    as_word = stored_as(key, words[0])

    def read(marks: Any) -> int:
        word = as_word["get"](marks).strip().lower()
        return words.index(word) if word in words else 0

    def write(marks: Any, index: int) -> None:
        as_word["set"](marks, words[index])

    # Blender takes an empty identifier for a heading.
    items = [(word or "inherit", label, description) for word, label, description in choices]
    return EnumProperty(name=name, items=items, get=read, set=write)


def group() -> Any:
    description = "The name of its light group, which a game can dim or tint"
    return StringProperty(name="Group", description=description, **stored_as("rugose_group", ""))


class ObjectMarks(bpy.types.PropertyGroup):
    role: choice("Role", "rugose_role", ROLES)
    texel_density: FloatProperty(
        name="Texel Scale",
        description="A factor on its lightmap's texels along a length",
        default=1.0,
        min=1 / 64,
        max=64,
        **stored_as("rugose_texel_density", 1.0),
    )


class LightMarks(bpy.types.PropertyGroup):
    mode: choice("Mode", "rugose_mode", MODES)
    group: group()


class MaterialMarks(bpy.types.PropertyGroup):
    group: group()


class HiddenObject(bpy.types.PropertyGroup):
    object: PointerProperty(type=bpy.types.Object)
    view_layer: StringProperty()
    was_selected: BoolProperty()


class SceneSettings(bpy.types.PropertyGroup):
    quality: EnumProperty(name="Quality", items=QUALITIES, default="standard")
    # The name of the folder that has its cache and its last bake.
    folder: StringProperty()
    # What the preview has hidden. It is kept in the scene, so that undo keeps it in step with the preview.
    hidden: CollectionProperty(type=HiddenObject)


CLASSES = (ObjectMarks, LightMarks, MaterialMarks, HiddenObject, SceneSettings)
OWNERS = (
    (bpy.types.Object, "rugose_marks", ObjectMarks),
    (bpy.types.Light, "rugose_marks", LightMarks),
    (bpy.types.Material, "rugose_marks", MaterialMarks),
    (bpy.types.Scene, "rugose_settings", SceneSettings),
)


def attach() -> None:
    for owner, name, kind in OWNERS:
        setattr(owner, name, PointerProperty(type=kind))


def detach() -> None:
    for owner, name, _ in OWNERS:
        delattr(owner, name)
