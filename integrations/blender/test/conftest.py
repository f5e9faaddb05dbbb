"""Installs the extension's zip in a Blender that has settings of its own. tools/check-blender sets the variables."""

import importlib
import os

import bpy
import pytest


@pytest.fixture(scope="session")
def extension():
    """Gives the extension's modules by their names."""
    bpy.ops.extensions.package_install_files(
        filepath=os.environ["RUGOSE_BLENDER_ZIP"], repo="user_default", enable_on_install=True
    )
    return lambda name: importlib.import_module(f"bl_ext.user_default.rugose.{name}")


@pytest.fixture(autouse=True)
def scene(extension):
    """An empty scene under a black world, which bakes as a draft."""
    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    scene.world = bpy.data.worlds.new("World")
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0, 0, 0, 1)
    scene.rugose_settings.quality = "draft"
    return scene
