"""Stands in for the program `blender` in tools/check-tutorial, since PyPI has Blender only as a module.

It takes the arguments that the tutorial uses, with the meanings that they have in Blender, and refuses any other.
"""

import argparse
import importlib
import runpy
import sys

import bpy


def main() -> int:
    parser = argparse.ArgumentParser(prog="blender", description=__doc__, allow_abbrev=False)
    parser.add_argument("file", nargs="?")
    parser.add_argument("--background", action="store_true")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("--python")
    action.add_argument("--python-expr")
    action.add_argument("--command", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()

    # The program reads the user's preferences, and so enables the extensions. The module does not.
    bpy.ops.wm.read_userpref()
    if arguments.command:
        name, *words = arguments.command
        if name != "extension":
            parser.error(f"there is no command {name}")
        # This is the function that the program calls for the same command.
        return int(importlib.import_module("bl_pkg.bl_extension_cli").cli_extension_handler(words))

    if not arguments.background:
        parser.error("without --background, Blender would open a window and wait")
    if arguments.file:
        bpy.ops.wm.open_mainfile(filepath=arguments.file)
    if arguments.python:
        runpy.run_path(arguments.python, run_name="__main__")
    else:
        exec(arguments.python_expr, {})
    return 0


if __name__ == "__main__":
    sys.exit(main())
