"""Times Rugose and Cycles, each at its cheapest setting that bakes an OBJ of diffuse materials to a given mean error.

Error is the summed difference in reflected radiance over its sum, at points that the camera sees, against Cycles at
many samples. Rugose is timed as a whole process; Cycles' start-up and unwrapping are free.
"""

import argparse
import math
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import peer
from exr import Floats, read_exr

PROBES = 2000
# Sizes and sample counts, by rising cost.
SETTINGS = sorted(
    ((size, samples) for size in (128, 256, 512, 1024, 2048) for samples in (8, 16, 32, 64, 128, 256)),
    key=lambda pair: pair[0] ** 2 * pair[1],
)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="compare-cycles", description=__doc__, epilog="Other flags, such as --eye, go to the camera."
    )
    parser.add_argument("scene", type=Path)
    parser.add_argument("--error", type=float, default=1.5, help="the mean error to reach, in percent")
    parser.add_argument("--sky", default="0,0,0", help="as for rugose")
    parser.add_argument("--samples", type=int, default=16384, help="of the reference, at each point")
    parser.add_argument("--rugose", required=True, help=argparse.SUPPRESS)
    arguments, camera = parser.parse_known_args()
    arguments.camera = camera
    return arguments


def main(arguments: argparse.Namespace, scratch: Path) -> None:
    def rugose(*flags: object) -> float:
        start = time.perf_counter()
        subprocess.run([arguments.rugose, *map(str, flags)], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    def aov(scene: Path, name: str) -> Floats:
        rugose(
            "render",
            scene,
            "-o",
            scratch / "aov.exr",
            f"--aov={name}",
            "--size=256x256",
            "--samples=1",
            *arguments.camera,
        )
        return read_exr(scratch / "aov.exr").reshape(-1, 4)

    positions, normals, albedos = (aov(arguments.scene, name) for name in ("position", "normal", "albedo"))
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(positions[:, 3]))[:PROBES]
    points, albedos = positions[chosen, :3], albedos[chosen, :3]
    peer.open_scene(arguments.scene, [float(part) for part in arguments.sky.split(",")])
    truth = albedos * peer.reference(points, normals[chosen, :3], arguments.samples)

    def reaches(label: str, seconds: float, light: Floats) -> bool:
        error = 100 * np.abs(albedos * light - truth).sum() / truth.sum()
        print(f"{label}: {seconds:.2f} s, error {error:.2f}%", flush=True)
        return bool(error <= arguments.error)

    ours = theirs = math.inf
    for quality in ("draft", "standard", "high"):
        # The first run also warms the driver's shader cache.
        flags = ("-o", scratch / "baked.glb", f"--quality={quality}", f"--sky={arguments.sky}")
        seconds = min(rugose("bake", arguments.scene, *flags) for _ in range(3))
        if reaches(f"Rugose {quality}", seconds, aov(scratch / "baked.glb", "irradiance")[chosen, :3] / math.pi):
            ours = seconds
            break
    for label, seconds, light in peer.bakes(points, SETTINGS, scratch):
        if reaches(f"Cycles {label}", seconds, light):
            theirs = min(theirs, seconds)
        if seconds > 1.5 * theirs:
            break
    print(f"To {arguments.error}%: Rugose {ours:.2f} s, Cycles {theirs:.2f} s, ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(parse(), Path(folder))
