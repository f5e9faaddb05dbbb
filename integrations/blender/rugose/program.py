"""Finds the rugose program, and checks its version."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import bpy

from .errors import Failure

# The first version that has all the flags which this extension gives it.
LEAST_VERSION = (0, 2, 0)
PATIENCE_SECONDS = 10
# Without this, Windows opens a console for each run.
NO_CONSOLE: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class Preferences(bpy.types.AddonPreferences):
    bl_idname = __package__

    program: bpy.props.StringProperty(
        name="Program", subtype="FILE_PATH", description="The rugose program. If this is empty, the PATH is searched"
    )

    def draw(self, _context: Any) -> None:
        self.layout.prop(self, "program")


def preferences() -> Any:
    return bpy.context.preferences.addons[__package__].preferences


def find() -> str | None:
    """The variable RUGOSE, else the preference, else the first on the PATH."""
    if chosen := os.environ.get("RUGOSE") or preferences().program:
        return str(bpy.path.abspath(chosen))
    # A Blender that a desktop starts often lacks Cargo's folder on its PATH.
    return shutil.which("rugose") or shutil.which("rugose", path=Path.home() / ".cargo" / "bin")


def checked() -> str:
    """The path of a program that is new enough."""
    path = find()
    if path is None:
        raise Failure("The rugose program was not found. Choose it in the Rugose panel, or put it on the PATH.")
    try:
        answer = subprocess.run(
            [path, "--version"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=PATIENCE_SECONDS,
            creationflags=NO_CONSOLE,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(f"{path} cannot be run: {error}") from error
    version = re.match(rb"rugose (\d+)\.(\d+)\.(\d+)", answer.stdout)
    if version is None:
        raise Failure(f"{path} is not the rugose program.")
    if tuple(map(int, version.groups())) < LEAST_VERSION:
        needed = ".".join(map(str, LEAST_VERSION))
        raise Failure(f"{path} is {version[0].decode()}, and this extension needs {needed} or later.")
    return path
