"""Replaces each file in one step, since the viewer or an engine may be watching it."""

from pathlib import Path


def replace(path: Path, contents: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{path.name}.new")
    try:
        staged.write_bytes(contents)
        staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)


def replace_all(folder: Path, files: dict[str, bytes]) -> None:
    """Leaves the folder with only these."""
    for name, contents in files.items():
        replace(folder / name, contents)
    for stale in [path for path in folder.iterdir() if path.name not in files]:
        stale.unlink()
