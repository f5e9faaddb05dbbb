"""Builds the zips that Godot and Blender install."""

import argparse
import subprocess
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The techniques that the add-on for Godot brings as materials. `rugose shader` prints the others.
RELIEF_TECHNIQUES = ("parallax-occlusion", "relief", "cone-step")


def sources(folder: Path, endings: tuple[str, ...]) -> dict[str, bytes]:
    """The folder's files and the licence, by their names in a zip."""
    paths = sorted(path for path in folder.rglob("*") if path.suffix in endings)
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return files | {"LICENSE": (ROOT / "LICENSE").read_bytes()}


def godot_files(rugose: str) -> dict[str, bytes]:
    files = sources(ROOT / "integrations/godot/addons/rugose", (".gd", ".cfg"))
    for technique in RELIEF_TECHNIQUES:
        shader = subprocess.check_output([rugose, "shader", technique, "--language", "godot"])
        files[f"relief/{technique.replace('-', '_')}.gdshader"] = shader
    return {f"addons/rugose/{name}": contents for name, contents in files.items()}


def write_zip(path: Path, files: dict[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    print(f"wrote {path}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="package-addons", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=ROOT / "target", help="where they go")
    parser.add_argument("--rugose", required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    write_zip(arguments.folder / "rugose-godot.zip", godot_files(arguments.rugose))
    write_zip(arguments.folder / "rugose-blender.zip", sources(ROOT / "integrations/blender/rugose", (".py", ".toml")))


if __name__ == "__main__":
    main()
