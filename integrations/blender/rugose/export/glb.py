"""A GLB whose JSON can be changed."""

import json
import struct
from typing import Any

# The file's magic, version and length, and then the first chunk's length and type.
HEADER = struct.Struct("<4sIII4s")


class Glb:
    def __init__(self, contents: bytes) -> None:
        json_end = HEADER.size + HEADER.unpack_from(contents)[3]
        self.json: dict[str, Any] = json.loads(contents[HEADER.size : json_end])
        self._other_chunks = contents[json_end:]

    def scale(self, factor: float) -> None:
        """Puts the whole scene under one node of this scale."""
        if factor != 1.0:
            scene = self.json["scenes"][self.json.get("scene", 0)]
            self.json["nodes"].append({"name": "Unit scale", "scale": [factor] * 3, "children": scene["nodes"]})
            scene["nodes"] = [len(self.json["nodes"]) - 1]

    def to_bytes(self) -> bytes:
        text = json.dumps(self.json).encode()
        text += b" " * (-len(text) % 4)
        length = HEADER.size + len(text) + len(self._other_chunks)
        return HEADER.pack(b"glTF", 2, length, len(text), b"JSON") + text + self._other_chunks
