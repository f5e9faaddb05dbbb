"""Runs a command of Rugose's, and measures what it costs."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from typing import Any


@dataclass
class Run:
    """What one process printed, and what it cost."""

    report: Any
    seconds: float
    cpu_seconds: float
    peak_gib: float


def run(*arguments: object, has_report: bool = True) -> Run:
    """Ends the script if the command fails."""
    command = [*map(str, arguments), *(["--json"] if has_report else [])]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read().decode(errors='replace')}")
        report = json.load(output) if has_report else None
    # macOS counts the peak in bytes, and Linux in KiB.
    peak_gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return Run(report, seconds, usage.ru_utime + usage.ru_stime, peak_gib)
