"""Runs a server in a temporary folder until standard input has a byte or ends, and then removes both.

It is a process of its own, since a Python that is killed cannot clean up after itself.
"""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import threading

PR_SET_PDEATHSIG = 1


def end_with_parent() -> None:
    """Covers the warden's being killed too, as when every Python on the machine is."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def main(command: list[str]) -> None:
    with tempfile.TemporaryDirectory(prefix="cachegrid-") as folder:
        server = subprocess.Popen([*command, "--data", folder, "--spool-dir", folder], stdin=subprocess.DEVNULL,
                                  preexec_fn=end_with_parent if sys.platform == "linux" else None)

        def await_owner() -> None:
            os.read(sys.stdin.fileno(), 1)
            server.kill()  # it has nothing worth saving

        signal.signal(signal.SIGTERM, lambda *_: server.kill())
        threading.Thread(target=await_owner, daemon=True).start()
        server.wait()


if __name__ == "__main__":
    main(sys.argv[1:])
