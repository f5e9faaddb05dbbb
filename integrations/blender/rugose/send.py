"""The script of the second Blender. Its last argument is the JSON of `level.Request`.

It tells of warnings and errors by the JSON lines that the rugose program uses.
"""

import importlib
import json
import sys
from pathlib import Path


def tell(event: str, message: str) -> None:
    print(json.dumps({"event": event, "message": message}), file=sys.stderr, flush=True)


def main() -> int:
    # The extension is not enabled in that Blender, so its folder is searched like any other.
    sys.path.insert(0, str(Path(__file__).parent))
    level = importlib.import_module("export.level")
    try:
        warnings = level.write(level.Request(**json.loads(sys.argv[-1])))
    except (level.Unsendable, OSError) as error:
        tell("error", str(error))
        return 1
    for warning in warnings:
        tell("warning", warning)
    return 0


if __name__ == "__main__":
    sys.exit(main())
