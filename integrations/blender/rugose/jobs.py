"""Runs programs one after another, while Blender goes on. Their events are the JSON lines of `--progress json`."""

import json
import subprocess
import threading
from pathlib import Path
from typing import Any

from .program import NO_CONSOLE

# A program and its arguments, which no shell sees.
Command = list[str | Path]


class Job:
    """A thread reads the events into these fields, and touches nothing of Blender's."""

    def __init__(self, commands: list[Command]) -> None:
        self.stage = "sending"
        self.done = 0.0
        self.warnings: list[str] = []
        # What a bake says of itself, once it has written its files.
        self.report: dict[str, Any] = {}
        self.is_cancelled = False
        # Why it failed, once it has.
        self.failure: str | None = None
        self._errors: list[str] = []
        # A driver's or a crash's words, which are not JSON.
        self._stray_lines: list[str] = []
        self._process: subprocess.Popen[str] | None = None
        # Keeps a program from being started just as the job is cancelled.
        self._starting = threading.Lock()
        self._thread = threading.Thread(target=self._run_all, args=[commands], daemon=True)
        self._thread.start()

    def is_running(self) -> bool:
        return self._thread.is_alive()

    def wait(self) -> None:
        self._thread.join()

    def cancel(self) -> None:
        with self._starting:
            self.is_cancelled = True
            if self._process:
                self._process.terminate()

    def _run_all(self, commands: list[Command]) -> None:
        try:
            if not all(self._succeeds(command) for command in commands):
                self.failure = "\n".join(self._errors or ["The bake ended before it was done.", *self._stray_lines])
        except OSError as error:
            self.failure = str(error)

    def _succeeds(self, command: Command) -> bool:
        with self._starting:
            if self.is_cancelled:
                return False
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                creationflags=NO_CONSOLE,
            )
        self._stray_lines.clear()
        with self._process as process:
            for line in process.stderr or ():
                self._take(line)
        return process.returncode == 0

    def _take(self, line: str) -> None:
        try:
            event = json.loads(line)
        except ValueError:
            event = None
        match event:
            case {"event": "progress", "stage": stage, "done": done}:
                self.stage = stage
                self.done = done
            case {"event": "warning", "message": message}:
                self.warnings.append(message)
            case {"event": "error", "message": message}:
                self._errors.append(message)
            case {"event": "baked", "report": report}:
                self.report = report
            case None:
                self._stray_lines.append(line.rstrip())


# The job of a button that is running, or else the one that ran last.
latest: Job | None = None


def start(commands: list[Command]) -> Job:
    global latest
    latest = Job(commands)
    return latest


def running() -> Job | None:
    return latest if latest and latest.is_running() else None


def cancel() -> None:
    if job := running():
        job.cancel()
