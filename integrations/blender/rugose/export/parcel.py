"""What the steps of an export gather."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

# One table of a scene file. docs/scene-files.md lists the keys.
Keys = dict[str, Any]


@dataclass
class Parcel:
    # Rugose and the engines count in metres.
    metres_per_unit: float
    files: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, contents: bytes, ending: str) -> str:
        """Returns the file's name, which is made from its contents."""
        name = hashlib.sha256(contents).hexdigest()[:16] + ending
        self.files[name] = contents
        return name

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
