"""Measures every table of docs/performance.md, and writes them into the page. Run it on an idle machine.

SUITE is a folder of scenes to measure:

    levels/NAME/scene.toml       a scene file with its lights and a camera
    levels/NAME/reference.exr    the true irradiance that the camera sees; only its opaque pixels count
    materials/NAME/              one material's textures; the first of these also serves for layers and tessellation

The rows come in the order of the names. A name may start with digits and a space, which sort it and are not shown.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import bakes
import frames
import page
from suite import Suite


def machine(suite: Suite) -> page.Table:
    # This bake also has the driver compile the kernels that a draft does not run.
    device = suite.run("bake", "cornell", "--quality=high", "-o", suite.scratch / "box.glb").report["device"]
    kind = "a software driver" if device["software"] else "a GPU"
    return [["Device", "Driver", "CPU cores"], [f"{device['name']}, {kind}", device["driver"], str(os.cpu_count())]]


# Each name stands in the page, in a comment above its table.
TABLES: dict[str, Callable[[Suite], page.Table]] = {
    "machine": machine,
    "bake errors": bakes.errors,
    "bake times": bakes.times,
    "shipping": bakes.shipping,
    "edits": bakes.edits,
    "relief": frames.relief,
    "frames": frames.frame_times,
    "layers": frames.layers,
    "last step": frames.last_step,
    "levels of tessellation": frames.tessellation_levels,
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="measure", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suite", type=Path, metavar="SUITE")
    parser.add_argument("--only", choices=TABLES, action="append", help="print just this table, and write no page")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the baked files here")
    parser.add_argument("--page", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--rugose", required=True, help=argparse.SUPPRESS)
    return parser.parse_args()


def main(arguments: argparse.Namespace, scratch: Path) -> None:
    suite = Suite(arguments.rugose, arguments.suite, scratch)
    text = arguments.page.read_text(encoding="utf-8")
    if missing := [name for name in TABLES if not page.has_place_for(text, name)]:
        sys.exit(f"measure: {arguments.page} has no place for the table of {missing[0]}")
    tables = {}
    for name in arguments.only or TABLES:
        tables[name] = TABLES[name](suite)
        print(f"{name}\n{page.markdown(tables[name])}", flush=True)
    if arguments.only:
        return
    # The page is written last, so that its tables are always from one run. It may have been edited meanwhile.
    text = arguments.page.read_text(encoding="utf-8")
    for name, table in tables.items():
        text = page.with_table(text, name, table)
    arguments.page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    parsed = parse()
    with tempfile.TemporaryDirectory() as temporary:
        folder = parsed.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        main(parsed, folder)
