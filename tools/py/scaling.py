"""Bakes and draws generated scenes, each in a process of its own, and prints time and peak memory."""

import math
import sys
import tempfile
from pathlib import Path

from process import run


def balls(path: Path, count: int, rings: int, materials: int = 1) -> Path:
    """Balls in rows on a floor, each of about 4 * rings**2 triangles and in an object of its own."""
    side = math.ceil(math.sqrt(count))
    path.with_suffix(".mtl").write_text(
        "".join(f"newmtl m{index}\nKd 0.7 0.7 {index / 200}\n" for index in range(materials))
    )
    lines = [
        f"mtllib {path.stem}.mtl",
        "usemtl m0",
        "s 1",
        *(f"v {x} 0 {z}" for x, z in ((-1, side), (side, side), (side, -1), (-1, -1))),
        "f 1 2 3 4",
    ]
    for ball in range(count):
        first, around = 5 + ball * (rings + 1) * 2 * rings, 2 * rings
        lines += [f"o ball{ball}", f"usemtl m{ball % materials}"]
        for ring in range(rings + 1):
            up, out = -0.4 * math.cos(math.pi * ring / rings), 0.4 * math.sin(math.pi * ring / rings)
            turns = (math.pi * step / rings for step in range(around))
            lines += [
                f"v {ball % side + out * math.sin(t):.6f} {0.35 + up:.6f} {ball // side + out * math.cos(t):.6f}"
                for t in turns
            ]
        for ring in range(rings):
            low, high = first + ring * around, first + (ring + 1) * around
            lines += [
                f"f {low + a} {low + (a + 1) % around} {high + (a + 1) % around} {high + a}" for a in range(around)
            ]
    path.write_text("\n".join(lines) + "\n")
    return path


def main(rugose: str, folder: Path) -> None:
    def compare(title: str, *bakes: tuple[object, ...]) -> None:
        less, more = (run(rugose, "bake", *bake, "-o", folder / "baked.glb") for bake in bakes)
        print(
            f"{title}: {less.seconds:.2f} to {more.seconds:.2f} s ({more.seconds / less.seconds:.1f} times),",
            f"{less.peak_gib:.2f} to {more.peak_gib:.2f} GiB ({more.peak_gib / less.peak_gib:.1f} times)",
        )

    few, many = balls(folder / "few.obj", 60, 16), balls(folder / "many.obj", 600, 16)
    run(rugose, "bake", few, "--sky=1", "-o", folder / "warm.glb")
    compare("58,000 to 580,000 triangles", (few, "--sky=1"), (many, "--sky=1"))
    run(rugose, "bake", "cornell", "-o", folder / "warm.glb")
    compare(
        "ten times the texels", ("cornell", "--texel-size=0.015"), ("cornell", f"--texel-size={0.015 / math.sqrt(10)}")
    )

    crowd = balls(folder / "crowd.obj", 1000, 2, materials=1000)
    view = ("--eye=16,60,40", "--target=16,0,16", "--angles=0", "--size=64x64", "--frames=30")
    results = run(rugose, "bench", crowd, "--technique=flat", "--no-radiosity", *view).report
    print(f"recording 1,000 objects of 1,000 materials: {results['results'][0]['views'][-1]['cpu_ms']:.3f} ms")
    print(f"on {results['device']['name']}{', a software device' * results['device']['software']}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
