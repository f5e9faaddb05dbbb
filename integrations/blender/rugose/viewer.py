"""Rugose's own window. It watches its scene's files, so writing those again is all that it takes to update it."""

import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import program, sending
from .jobs import Job


@dataclass
class Viewer:
    process: subprocess.Popen[bytes]
    folder: Path
    # The sending of the last save.
    update: Job | None = None


_viewer: Viewer | None = None


def running() -> Viewer | None:
    return _viewer if _viewer and _viewer.process.poll() is None else None


def open_on(folder: Path) -> None:
    """Starts it on the scene that was sent there, unless it already shows that."""
    global _viewer
    viewer = running()
    if viewer is None or viewer.folder != folder:
        command = [program.checked(), "view", str(sending.scene_file(folder)), "--lighting", "radiosity"]
        _viewer = Viewer(subprocess.Popen(command, stdin=subprocess.DEVNULL, creationflags=program.NO_CONSOLE), folder)


def follow(context: Any, saved_file: Path) -> None:
    if viewer := running():
        if viewer.update:
            viewer.update.cancel()
        viewer.update = Job([sending.of_saved_file(context, saved_file, viewer.folder, is_for_preview=False)])


def forget() -> None:
    """Leaves the window open, and stops writing to it."""
    global _viewer
    _viewer = None
