"""What happens when a file is saved or opened."""

from pathlib import Path

import bpy
from bpy.app.handlers import persistent

from . import preview, viewer

_was_preview_shown = False


@persistent
def before_saving(_path: str) -> None:
    """The preview is no part of the user's work, so no file holds it."""
    global _was_preview_shown
    _was_preview_shown = preview.is_shown(bpy.context.scene)
    preview.hide()


@persistent
def after_saving(path: str) -> None:
    viewer.follow(bpy.context, Path(path))
    if _was_preview_shown and bpy.context.mode == "OBJECT":
        preview.show(bpy.context)


@persistent
def before_opening(_path: str) -> None:
    viewer.forget()


HANDLERS = (
    (bpy.app.handlers.save_pre, before_saving),
    (bpy.app.handlers.save_post, after_saving),
    (bpy.app.handlers.load_pre, before_opening),
)


def add() -> None:
    for handlers, handler in HANDLERS:
        handlers.append(handler)


def remove() -> None:
    for handlers, handler in HANDLERS:
        handlers.remove(handler)
