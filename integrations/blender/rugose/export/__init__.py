"""Writes a scene as Rugose reads it: a GLB, and a scene file with all that Blender's exporter drops.

All of this runs in a second Blender, on a copy of the scene; send.py starts it. So it may change what it likes, and
the user's Blender neither waits for it nor loses a pose, a mode or a selection to it. It imports nothing from outside
this folder.
"""
