"""Runs the commands of docs/tutorial.md in a temporary folder, and compares three.js's pictures with Rugose's."""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# The type checker runs without Pillow.
from PIL import Image  # type: ignore[import-not-found]

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/tutorial.md"
# The block that starts so runs until it is stopped, and the browser is opened meanwhile.
SERVER = "python3 -m http.server"
# Above this radiance Rugose's tone curve bends, and the page's does not. It is KNEE in shaders/display/resolve.glsl.
KNEE = 0.6
# In backs.png, every surface is brighter than this, and the sky is darker.
LEAST_SURFACE_GREY = 0.05
LEAST_SHARE_COMPARED = 0.7
MOST_DIFFERENCE = 0.03
# Direct light alone must differ from the bake by far more than the engine may, or the comparison would prove little.
LEAST_GAIN_FROM_BOUNCES = 0.2
MOST_NIGHT_OVER_DAY = 0.5
# Each picture of the tutorial, and the files that it shows side by side.
PICTURES = {
    "day": ["three-day.png"],
    "draft": ["direct.png", "draft.png"],
    "faults": ["texels.png", "backs.png"],
    "night": ["three-night.png"],
}
MOST_PICTURE_WIDTH = 1280


def require(holds: bool, fault: str) -> None:
    if not holds:
        sys.exit(f"check-tutorial: {fault}")


def command_blocks() -> list[str]:
    return re.findall(r"^```sh\n(.*?)^```$", PAGE.read_text(), re.MULTILINE | re.DOTALL)


def reader_environment(home: Path, rugose: Path) -> dict[str, str]:
    """Has `rugose` and `blender` on its PATH. Blender gets settings of its own, so the user's are left alone."""
    programs = home / "bin"
    programs.mkdir()
    (programs / "rugose").symlink_to(rugose)
    # These are the packages of tools/check-blender, so that Blender is installed only once.
    python = [str(ROOT / "tools/python"), "bpy==5.0.1", "pytest", "--"]
    stand_in = shlex.join([*python, str(ROOT / "tools/py/blender.py")])
    blender = programs / "blender"
    blender.write_text(f'#!/bin/sh\nexec {stand_in} "$@"\n')
    blender.chmod(0o755)
    settings = home / "blender"
    settings.mkdir()
    return os.environ | {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "CHECKOUT": str(ROOT),
        "RUGOSE": str(rugose),
        "BLENDER_USER_RESOURCES": str(settings),
        # The server would else keep its address in a buffer.
        "PYTHONUNBUFFERED": "1",
    }


def run(block: str, folder: Path, environment: dict[str, str]) -> None:
    command = ["bash", "-euo", "pipefail", "-c", block]
    result = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    print(result.stdout, end="")
    require(result.returncode == 0, f"those commands ended with status {result.returncode}")
    warning = re.search(r"^warning:.*", result.stdout, re.MULTILINE | re.IGNORECASE)
    require(warning is None, "those commands gave a warning, and the tutorial says that there is none")


def serve_and_photograph(block: str, folder: Path, environment: dict[str, str]) -> None:
    width, height = Image.open(folder / "day.png").size
    command = shlex.split(block)
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            assert server.stdout
            address = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())
            if address is None:
                sys.exit("check-tutorial: the server printed no address")
            script = ROOT / "integrations/three/test/tutorial.js"
            browser = subprocess.run(["node", str(script), address[0], str(width), str(height)], cwd=folder)
            require(browser.returncode == 0, "the page failed in the browser")
        finally:
            server.terminate()


def radiance(picture: Path) -> NDArray[np.float64]:
    """Undoes the sRGB curve."""
    encoded = np.asarray(Image.open(picture).convert("RGB"), dtype=np.float64) / 255
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def check_engine(folder: Path, time: str) -> None:
    wanted = radiance(folder / f"{time}.png")
    found = radiance(folder / f"three-{time}.png")
    # Rugose adds a dark grey to the sky, so only the level is compared.
    is_level = radiance(folder / "backs.png").max(axis=2) > LEAST_SURFACE_GREY
    is_compared = is_level & (wanted.max(axis=2) <= KNEE)
    share = is_compared.mean()
    require(share >= LEAST_SHARE_COMPARED, f"only {share:.0%} of {time}.png can be compared")
    difference = np.abs(found - wanted)[is_compared].sum() / wanted[is_compared].sum()
    print(f"check-tutorial: by {time}, three.js differs from Rugose by {difference:.1%}, on {share:.0%} of the pixels")
    require(difference <= MOST_DIFFERENCE, f"that is over {MOST_DIFFERENCE:.0%}")


def check_light(folder: Path) -> None:
    """Two pictures could agree and both be wrong, so this tests what the tutorial says of the light itself."""
    direct, draft, day, night = (
        radiance(folder / name).mean() for name in ("direct.png", "draft.png", "three-day.png", "three-night.png")
    )
    gain = draft / direct - 1
    print(f"check-tutorial: the bake adds {gain:.0%} to direct light, and night has {night / day:.0%} of day's light")
    require(gain >= LEAST_GAIN_FROM_BOUNCES, "the bounces hardly show")
    require(night / day <= MOST_NIGHT_OVER_DAY, "the night is too bright")


def draw_pictures(folder: Path) -> None:
    for name, files in PICTURES.items():
        parts = [np.asarray(Image.open(folder / file).convert("RGB")) for file in files]
        picture = Image.fromarray(np.hstack(parts))
        picture.thumbnail((MOST_PICTURE_WIDTH, picture.height), Image.Resampling.LANCZOS)
        picture.save(ROOT / f"docs/images/tutorial-{name}.jpg", quality=84, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="check-tutorial", description=__doc__)
    parser.add_argument("--draw", action="store_true", help="also redraw the tutorial's pictures in docs/images")
    parser.add_argument("--rugose", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()

    blocks = command_blocks()
    require(any(block.startswith(SERVER) for block in blocks), f"no block of {PAGE.name} starts the server")
    with tempfile.TemporaryDirectory(prefix="rugose-tutorial-") as home:
        environment = reader_environment(Path(home), arguments.rugose.resolve(strict=True))
        folder = Path(home) / "my level"
        folder.mkdir()
        for block in blocks:
            print(f"\n$ {block}", end="")
            if block.startswith(SERVER):
                serve_and_photograph(block, folder, environment)
            else:
                run(block, folder, environment)
        check_engine(folder, "day")
        check_engine(folder, "night")
        check_light(folder)
        if arguments.draw:
            draw_pictures(folder)


if __name__ == "__main__":
    main()
