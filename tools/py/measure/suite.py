"""The scenes to measure, and the running of Rugose on them."""

import sys
from pathlib import Path

import page
from process import Run, run


class Suite:
    def __init__(self, rugose: str, folder: Path, scratch: Path) -> None:
        self.rugose = rugose
        self.scratch = scratch
        self.levels = folders_in(folder / "levels")
        self.materials = folders_in(folder / "materials")
        for level in self.levels:
            for name in ("scene.toml", "reference.exr"):
                if not (level / name).is_file():
                    sys.exit(f"measure: there is no {level / name}")

    def run(self, *arguments: object, has_report: bool = True) -> Run:
        return run(self.rugose, *arguments, has_report=has_report)


def folders_in(parent: Path) -> list[Path]:
    found = sorted((path for path in parent.glob("*") if path.is_dir()), key=number_and_title)
    if not found:
        sys.exit(f"measure: {parent} holds no folder")
    return found


def number_and_title(folder: Path) -> tuple[int, str]:
    number, _, rest = folder.name.partition(" ")
    return (int(number), rest) if number.isdecimal() and rest else (0, folder.name)


def title(folder: Path) -> str:
    return page.plain(number_and_title(folder)[1])
