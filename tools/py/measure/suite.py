"""The scenes to measure, and the running of Rugose on them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import page


@dataclass
class Run:
    """What one process printed, and what it cost."""

    report: Any
    seconds: float
    cpu_seconds: float
    peak_gib: float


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
        command = [self.rugose, *map(str, arguments), *(["--json"] if has_report else [])]
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=output, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            output.seek(0)
            errors.seek(0)
            if status:
                sys.exit(f"measure: {' '.join(command)} failed:\n{errors.read().decode(errors='replace')}")
            report = json.load(output) if has_report else None
        # macOS counts the peak in bytes, and Linux in KiB.
        peak_gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
        return Run(report, seconds, usage.ru_utime + usage.ru_stime, peak_gib)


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
