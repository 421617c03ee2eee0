"""Runs in the guest: takes commands from the host, one JSON object on a line, and runs them as the user `pi`."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

# As the service has: on one slow processor it would otherwise leave these commands no time.
os.nice(-10)
with Path("/dev/virtio-ports/agent").open("r+b", buffering=0) as port:
    replies = open(port.fileno(), "w", buffering=1, closefd=False)  # noqa: SIM115
    print("{}", file=replies)
    for line in open(port.fileno(), closefd=False):  # noqa: SIM115
        request = json.loads(line)
        as_user = ["setpriv", "--reuid=pi", "--regid=pi", "--init-groups", "--reset-env"]
        shell = ["bash", "-e", "-o", "pipefail", "-c", request["command"]]
        # Not a pipe, which a process that outlives the command would hold open.
        with tempfile.TemporaryFile("w+", errors="replace") as output:
            command = ["timeout", "--kill-after=5", str(request["timeout_s"]), *as_user, *shell]
            status = subprocess.call(command, cwd="/home/pi", stdin=subprocess.DEVNULL, stdout=output, stderr=output)
            output.seek(0)
            print(json.dumps({"status": status, "output": output.read()}), file=replies)
