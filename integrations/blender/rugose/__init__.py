"""Bakes a Blender scene with Rugose, shows the result, and exports it for an engine. docs/blender.md is the manual."""

import bpy

from . import handlers, jobs, operators, panels, preview, program, properties

CLASSES = (program.Preferences, *properties.CLASSES, *operators.CLASSES, *panels.CLASSES)


def register() -> None:
    for each in CLASSES:
        bpy.utils.register_class(each)
    properties.attach()
    handlers.add()


def unregister() -> None:
    jobs.cancel()
    preview.hide()
    handlers.remove()
    properties.detach()
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
