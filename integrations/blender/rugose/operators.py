"""The buttons."""

from pathlib import Path
from typing import Any

import bpy
from bpy_extras.io_utils import ExportHelper

from . import folders, jobs, preview, program, sending, viewer
from .errors import Failure
from .export import files
from .jobs import Command

ENGINES = [
    ("three", "three.js", "A compressed GLB, for the package rugose-three"),
    ("bevy", "Bevy", "A compressed GLB, for the crate bevy_rugose"),
    ("godot", "Godot", "A GLB that the add-on for Godot imports lit"),
]
# Every phone can hold a page of this size. Godot's bicubic filter reads two texels beyond a chart.
COMPRESSED = ["--compress", "--page-size", "2048"]
FLAGS_FOR = {"three": COMPRESSED, "bevy": COMPRESSED, "godot": ["--gutter", "2"]}
SECONDS_BETWEEN_LOOKS = 0.2


class JobButton:
    """A button that runs a job. With a window, Blender goes on meanwhile; in the background, the call waits."""

    report: Any

    def commands(self, context: Any, folder: Path) -> list[Command]:
        """`folder` is the scene's own."""
        raise NotImplementedError

    def deliver(self, context: Any, folder: Path) -> None:
        """Uses the result of a job that succeeded."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Any) -> bool:
        return jobs.running() is None and context.mode == "OBJECT"

    def execute(self, context: Any) -> set[str]:
        try:
            program.checked()
            self._folder = folders.claim(context.scene)
            self._job = jobs.start(self.commands(context, self._folder))
            self._job.warnings.extend(sending.warnings_of_unsaved_images())
        except (Failure, OSError) as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if bpy.app.background:
            self._job.wait()
            return self._finish(context)
        self._timer = context.window_manager.event_timer_add(SECONDS_BETWEEN_LOOKS, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        for area in context.screen.areas:
            for region in area.regions:
                if region.type == "UI":
                    region.tag_redraw()
        # The preview adds objects, so the result waits until the user is back in Object Mode and is dragging nothing.
        is_dragging = any(each.bl_idname.startswith("TRANSFORM") for each in context.window.modal_operators)
        if self._job.is_running() or context.mode != "OBJECT" or is_dragging:
            return {"PASS_THROUGH"}
        context.window_manager.event_timer_remove(self._timer)
        return self._finish(context)

    def cancel(self, context: Any) -> None:
        """Blender calls this when it opens another file, or quits."""
        if hasattr(self, "_timer"):
            context.window_manager.event_timer_remove(self._timer)
            self._job.cancel()

    def _finish(self, context: Any) -> set[str]:
        if self._job.is_cancelled:
            self.report({"INFO"}, "The bake was cancelled")
            return {"CANCELLED"}
        for warning in self._job.warnings:
            self.report({"WARNING"}, warning)
        try:
            if self._job.failure:
                raise Failure(self._job.failure)
            self.deliver(context, self._folder)
        except (Failure, OSError) as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


def bake_command(scene: Any, folder: Path, baked: Path) -> Command:
    """Bakes what was sent to the folder's `level`."""
    baked.parent.mkdir(exist_ok=True)
    quality = scene.rugose_settings.quality
    command: Command = [program.checked(), "bake", sending.scene_file(folder / "level"), "--output", baked]
    return [*command, "--keep-scene", "--quality", quality, "--cache", folder / quality, "--progress", "json"]


class Bake(JobButton, bpy.types.Operator):
    """Bake the scene's light, and show it"""

    bl_idname = "rugose.bake"
    bl_label = "Bake"
    bl_options = {"UNDO"}

    def commands(self, context: Any, folder: Path) -> list[Command]:
        send = sending.of_open_scene(context, folder / "level", is_for_preview=True)
        return [send, bake_command(context.scene, folder, folder / preview.BAKED_FILE)]

    def deliver(self, context: Any, folder: Path) -> None:
        # An undo may have taken the scene back to before it had a folder.
        if folders.of_scene(context.scene) is None and len(bpy.data.scenes) == 1:
            context.scene.rugose_settings.folder = folder.name
        if folders.of_scene(context.scene) == folder:
            preview.show(context)
            preview.use_material_shading(context)
        else:
            self.report({"INFO"}, "The other scene is baked. Press Preview there")


class Export(JobButton, bpy.types.Operator, ExportHelper):
    """Bake the scene with probes, and write it as one GLB for an engine"""

    bl_idname = "rugose.export"
    bl_label = "Bake and Export"
    filename_ext = ".glb"

    engine: bpy.props.EnumProperty(name="Engine", items=ENGINES)
    filter_glob: bpy.props.StringProperty(default="*.glb", options={"HIDDEN"})

    def commands(self, context: Any, folder: Path) -> list[Command]:
        send = sending.of_open_scene(context, folder / "level", is_for_preview=False)
        bake = bake_command(context.scene, folder, folder / "export" / "baked.glb")
        return [send, [*bake, "--probes", *FLAGS_FOR[self.engine]]]

    def deliver(self, _context: Any, folder: Path) -> None:
        target = Path(bpy.path.abspath(self.filepath))
        files.replace(target, (folder / "export" / "baked.glb").read_bytes())
        self.report({"INFO"}, f"Wrote {target}")


class OpenViewer(JobButton, bpy.types.Operator):
    """Open the scene in Rugose's viewer, which follows each save"""

    bl_idname = "rugose.open"
    bl_label = "Open in Rugose"

    def commands(self, context: Any, folder: Path) -> list[Command]:
        return [sending.of_open_scene(context, folder / "viewer", is_for_preview=False)]

    def deliver(self, _context: Any, folder: Path) -> None:
        viewer.open_on(folder / "viewer")


class Preview(bpy.types.Operator):
    """Show the last bake in place of the scene's objects, or switch it off again"""

    bl_idname = "rugose.preview"
    bl_label = "Preview"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Bake first, in Object Mode")
        has_a_bake = preview.is_shown(context.scene) or preview.baked_file(context.scene) is not None
        return has_a_bake and context.mode == "OBJECT"

    def execute(self, context: Any) -> set[str]:
        if preview.is_shown(context.scene):
            preview.hide()
        else:
            preview.show(context)
            preview.use_material_shading(context)
        return {"FINISHED"}


class Cancel(bpy.types.Operator):
    """Stop the bake. The last result stays"""

    bl_idname = "rugose.cancel"
    bl_label = "Cancel"

    def execute(self, _context: Any) -> set[str]:
        jobs.cancel()
        return {"FINISHED"}


CLASSES = (Bake, Export, OpenViewer, Preview, Cancel)
