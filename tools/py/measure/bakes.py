"""The tables of bakes: their error, time and size, and the cost of an edit."""

import functools
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import town
from exr import Floats, read_exr
from page import Table, rounded
from process import Run
from suite import Suite, title

DRAFT = ("--quality=draft",)
STANDARD = ("--quality=standard",)
KEPT = ("--quality=standard", "--keep-scene")
SHIPPED = ("--quality=draft", "--keep-scene", "--probes")
COMPRESSED = (*SHIPPED, "--compress")


@dataclass
class Bake:
    file: Path
    run: Run


@functools.cache
def bake(suite: Suite, level: Path, flags: tuple[str, ...]) -> Bake:
    """Several tables read one bake, so that an error and its time belong together."""
    file = suite.scratch / f"{level.name}{''.join(flags)}.glb"
    command = ("bake", level / "scene.toml", "-o", file, *flags)
    if flags == DRAFT:
        # This first run has the driver compile the level's kernels, which it then keeps.
        suite.run(*command)
    return Bake(file, suite.run(*command))


def irradiance(suite: Suite, baked: Path, size: str, *flags: str) -> Floats:
    picture = suite.scratch / "irradiance.exr"
    view = ("--aov=irradiance", "--technique=flat", "--samples=1", f"--size={size}")
    suite.run("render", baked, "-o", picture, *view, *flags, has_report=False)
    return read_exr(picture)[..., :3]


def relative_errors(found: Floats, truth: Floats) -> Floats:
    """In percent, for each point. Shade counts as much as sunlight, but next to no light is not divided by."""
    level = np.maximum(found, truth).sum(-1) + 0.1 * np.median(truth.sum(-1))
    return np.array(100 * np.abs(found - truth).sum(-1) / level)


def error_of(suite: Suite, level: Path, flags: tuple[str, ...]) -> str:
    """The mean and the 95th percentile. A kept scene is for an engine, so it is drawn as one would draw it."""
    reference = read_exr(level / "reference.exr")
    height, width, channels = reference.shape
    is_counted = reference[..., 3] > 0.5 if channels == 4 else np.full((height, width), True)
    drawing = ["--as-shipped"] if "--keep-scene" in flags else []
    found = irradiance(suite, bake(suite, level, flags).file, f"{width}x{height}", *drawing)
    percents = relative_errors(found[is_counted], reference[is_counted][:, :3])
    return f"{percents.mean():.1f}%, {rounded(float(np.percentile(percents, 95)))}%"


def errors(suite: Suite) -> Table:
    head = ["Scene", "`draft`", "`standard`", "`standard`, in an engine"]
    kinds = (DRAFT, STANDARD, KEPT)
    return [head] + [[title(level)] + [error_of(suite, level, flags) for flags in kinds] for level in suite.levels]


def times(suite: Suite) -> Table:
    table = [["Scene", "`draft`", "`standard`", "`standard`, kept", "Peak memory", "The host's part"]]
    for level in suite.levels:
        runs = [bake(suite, level, flags).run for flags in (DRAFT, STANDARD, KEPT)]
        seconds = [f"{rounded(run.seconds)} s ({rounded(run.cpu_seconds)})" for run in runs]
        peak = max(run.peak_gib for run in runs)
        host_parts = ", ".join(f"{run.report['host_fraction']:.0%}" for run in runs[:2])
        table.append([title(level), *seconds, f"{peak:.1f} GiB", host_parts])
    return table


def shipping(suite: Suite) -> Table:
    table = [["Scene", "Size", "Compressed", "Error", "Compressed"]]
    for level in suite.levels:
        kinds = (SHIPPED, COMPRESSED)
        sizes = [f"{rounded(bake(suite, level, flags).file.stat().st_size / 1e6)} MB" for flags in kinds]
        table.append([title(level), *sizes, *(error_of(suite, level, flags) for flags in kinds)])
    return table


def edits(suite: Suite) -> Table:
    def bake_town(crates: list[town.Crate], cache: Path) -> Bake:
        scene = suite.scratch / "town.gltf"
        scene.write_text(town.gltf(crates))
        file = cache.with_suffix(".glb")
        return Bake(file, suite.run("bake", scene, "-o", file, "--keep-scene", "--cache", cache))

    table = [["Edit", "A fresh bake", "With the cache", "Ratio", "Difference"]]
    with tempfile.TemporaryDirectory(dir=suite.scratch) as folder:
        before = Path(folder) / "before"
        bake_town(town.CRATES, before)
        for number, (name, crates) in enumerate(town.EDITS.items()):
            resumed = bake_town(crates, shutil.copytree(before, Path(folder) / f"resumed-{number}"))
            fresh = bake_town(crates, Path(folder) / f"fresh-{number}")
            pictures = [irradiance(suite, own.file, "128x128", *town.FIRST_ROOM) for own in (resumed, fresh)]
            difference = np.percentile(relative_errors(*pictures), 95)
            seconds = [f"{own.run.cpu_seconds:.1f} s" for own in (fresh, resumed)]
            ratio = fresh.run.cpu_seconds / resumed.run.cpu_seconds
            table.append([name, *seconds, f"{ratio:.1f}", f"{difference:.1f}%"])
    return table
