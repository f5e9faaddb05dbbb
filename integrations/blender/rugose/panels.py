"""The Rugose tab in the 3D view's sidebar."""

import textwrap
from typing import Any

import bpy

from . import jobs, operators, preview, program

# The sidebar does not wrap text by itself. A character is about so many pixels wide.
CHARACTER_PIXELS = 7
MOST_WARNINGS = 5


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Rugose"


class RUGOSE_PT_bake(SidebarPanel):
    bl_label = "Rugose"

    def draw(self, context: Any) -> None:
        layout = self.layout
        if program.find() is None:
            layout.label(text="Where is the rugose program?", icon="QUESTION")
            layout.prop(program.preferences(), "program", text="")
            return

        layout.prop(context.scene.rugose_settings, "quality", expand=True)
        row = layout.row(align=True)
        row.scale_y = 1.4
        if job := jobs.running():
            row.progress(factor=job.done, text=f"{job.stage.replace('-', ' ')} {job.done:.0%}")
            row.operator(operators.Cancel.bl_idname, text="", icon="CANCEL")
        else:
            row.operator(operators.Bake.bl_idname, icon="LIGHT_SUN")
            is_shown = preview.is_shown(context.scene)
            row.operator(operators.Preview.bl_idname, icon="HIDE_OFF" if is_shown else "HIDE_ON", depress=is_shown)
        layout.operator_menu_enum(operators.Export.bl_idname, "engine", text="Export for…", icon="EXPORT")
        layout.operator(operators.OpenViewer.bl_idname, icon="WINDOW")
        self._draw_warnings(context)

    def _draw_warnings(self, context: Any) -> None:
        warnings = jobs.latest.warnings if jobs.latest else []
        width = context.region.width / (CHARACTER_PIXELS * context.preferences.system.ui_scale) - 10
        for warning in warnings[:MOST_WARNINGS]:
            column = self.layout.box().column(align=True)
            for number, line in enumerate(textwrap.wrap(warning, max(int(width), 10))):
                column.label(text=line, icon="BLANK1" if number else "ERROR")
        if len(warnings) > MOST_WARNINGS:
            self.layout.label(text="The Info editor has the other warnings.")


class RUGOSE_PT_marks(SidebarPanel):
    bl_label = "Active Object"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.object is not None

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        active = context.object
        if active.type == "LIGHT":
            layout.prop(active.data.rugose_marks, "mode")
            layout.prop(active.data.rugose_marks, "group")
            return
        layout.prop(active.rugose_marks, "role")
        layout.prop(active.rugose_marks, "texel_density")
        if active.active_material:
            layout.prop(active.active_material.rugose_marks, "group", text="Emission Group")


CLASSES = (RUGOSE_PT_bake, RUGOSE_PT_marks)
