"""A folder laid out like a PX4 SITL build, with a shell script for its program."""

import json
import lzma


def stand_in_build(folder, script, latitude_type="Float"):
    metadata = {"parameters": [{"name": "SIH_LOC_LAT0", "type": latitude_type}]}
    files = {
        "bin/px4": f"#!/bin/sh\n{script}\n".encode(),
        "etc/init.d-posix/rcS": b"",
        "etc/extras/parameters.json.xz": lzma.compress(json.dumps(metadata).encode()),
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    (folder / "bin/px4").chmod(0o755)
    return folder
