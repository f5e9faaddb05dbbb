"""The tables of relief: what each technique costs, and how wrong it is."""

from pathlib import Path
from typing import Any

from page import Table, rounded
from suite import Suite, title

RELIEF_TECHNIQUES = ("flat", "normal", "parallax", "parallax-occlusion", "relief", "distance-field", "cone-step")
TIMED_TECHNIQUES = ("normal", "parallax-occlusion", "cone-step", "shell", "tessellation")
# Counts and errors repeat exactly, so a table that has no times needs no more than one frame.
UNTIMED = ("--frames=1", "--warmup=0", "--no-layers")


def bench(suite: Suite, scene: Path | str, *flags: str) -> Any:
    return suite.run("bench", scene, "--no-ball", "--no-radiosity", *flags).report


def relief(suite: Suite) -> Table:
    def cell(result: Any) -> str:
        error = result["error"]
        return f"{result['height_fetches']:.1f}, {rounded(error['uv_texels'])}, {error['surface_appearance']:.1f}"

    columns = []
    for material in suite.materials:
        report = bench(suite, material, "--size=256x144", f"--techniques={','.join(RELIEF_TECHNIQUES)}", *UNTIMED)
        columns.append({result["technique"]: cell(result) for result in report["results"]})
    rows = [[f"`{technique}`", *(column[technique] for column in columns)] for technique in RELIEF_TECHNIQUES]
    return [["Technique", *map(title, suite.materials)], *rows]


def frame_times(suite: Suite) -> Table:
    flags = ("--size=480x270", "--angles=45", "--frames=15", "--no-layers")
    results = bench(suite, suite.materials[0], f"--techniques={','.join(TIMED_TECHNIQUES)}", *flags)["results"]
    times = {result["technique"]: result["gpu_ms"]["median"] for result in results}
    rows = [[f"`{name}`", f"{rounded(time)} ms", f"{time / times['normal']:.1f}"] for name, time in times.items()]
    return [["Technique", "A frame", "Over `normal`"], *rows]


def layers(suite: Suite) -> Table:
    costs = bench(suite, suite.materials[0], "--size=256x144", "--techniques=cone-step")["layer_costs"]
    table = [["Material", "A frame", "Over plain", "Fetches a pixel"]]
    for cost in costs:
        time = cost["gpu_ms"]["median"]
        ratio = time / costs[0]["gpu_ms"]["median"]
        name = cost["material"].capitalize()
        table.append([name, f"{rounded(time)} ms", f"{ratio:.1f}", f"{cost['height_fetches']:.1f}"])
    return table


def last_step(suite: Suite) -> Table:
    def views(scene: Path | str, *flags: str) -> Any:
        report = bench(suite, scene, "--technique=tessellation", "--size=240x135", "--angles=45,75", *UNTIMED, *flags)
        return report["results"][0]["views"][:2]

    table = [["View", "Triangles", "UV error in texels", "Normal error"]]
    scenes: dict[str, Path | str] = {title(suite.materials[0]): suite.materials[0], "`bricks`": "bricks"}
    for name, scene in scenes.items():
        for pair in zip(views(scene, "--refine-steps=0"), views(scene), strict=True):
            triangles = " → ".join(rounded(view["triangles"] or 0, 3) for view in pair)
            uv_errors = " → ".join(f"{view['error']['uv_texels']:.2f}" for view in pair)
            normal_errors = " → ".join(f"{view['error']['normal_degrees']:.1f}°" for view in pair)
            table.append([f"{name} at {pair[0]['view']}", triangles, uv_errors, normal_errors])
    return table


def tessellation_levels(suite: Suite) -> Table:
    settings = {
        "Uniform, level 3": ["--max-tessellation=3", "--edge-pixels=0.01", "--error-pixels=0"],
        "Adaptive, with the default edges": [],
        "Adaptive, with `--edge-pixels 2`": ["--edge-pixels=2"],
    }
    table = [["Levels", "Triangles", "Normal error", "UV error in texels: 95th percentile", "Image error"]]
    for name, flags in settings.items():
        common = ("--technique=tessellation", "--refine-steps=0", "--size=640x360", "--angles=0", *UNTIMED)
        # The scene's own camera comes after the angles.
        view = bench(suite, "showcase", *common, *flags)["results"][0]["views"][-1]
        error = view["error"]
        errors = [f"{error['normal_degrees']:.1f}°", f"{error['uv_texels_p95']:.1f}", f"{error['image_percent']:.2f}%"]
        table.append([name, rounded(view["triangles"] or 0, 3), *errors])
    return table
