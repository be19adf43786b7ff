"""The server that `run` starts, once for each Python process."""

import atexit
import contextlib
import logging
import os
import re
import secrets
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO

from ._api import Endpoint
from ._errors import UnavailableError

PROGRAM = Path(__file__).with_name("cachegrid.exe" if sys.platform == "win32" else "cachegrid")
SERVE = ["serve", "--listen", "127.0.0.1:0", "--allow-modules"]
# Any other variable of the server's may be meant for a cluster, and could open a port or change the token.
INHERITED = {"CACHEGRID_SLOTS", "CACHEGRID_MEMORY", "CACHEGRID_TRACE_CACHE", "CACHEGRID_STORE_LIMIT"}

logger = logging.getLogger("cachegrid.server")


class Server:
    def __init__(self) -> None:
        token = secrets.token_urlsafe(32)
        environment = {name: value for name, value in os.environ.items() if name in INHERITED or not name.startswith("CACHEGRID_")}
        self.owner = os.getpid()
        # In a group of its own, so that Ctrl-C reaches only Python, which then cancels the experiment.
        self.warden = subprocess.Popen(
            [sys.executable, "-I", "-S", Path(__file__).with_name("_warden.py"), PROGRAM, *SERVE],
            env={**environment, "CACHEGRID_TOKEN": token}, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
            start_new_session=True, creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0))
        atexit.register(self.stop)
        log = self.warden.stderr
        assert log is not None
        try:
            self.endpoint = Endpoint(_await_address(log), token)
        except BaseException:
            self.stop()
            log.close()
            raise
        threading.Thread(target=_relay, args=(log,), daemon=True).start()

    def serves_this_process(self) -> bool:
        return self.owner == os.getpid() and self.warden.poll() is None

    def stop(self) -> None:
        if self.owner != os.getpid() or self.warden.stdin is None or self.warden.stdin.closed:
            return
        # Closing alone would not do, as a forked child may hold the pipe open.
        with contextlib.suppress(OSError), self.warden.stdin as pipe:
            pipe.write(b"\n")
        self.warden.wait()


def _await_address(log: IO[bytes]) -> str:
    said = b""
    for line in log:
        if found := re.search(rb"serving gRPC.*address=(\S+)", line):
            return found[1].decode()
        said += line
    raise UnavailableError(f"the private server did not start: {said.decode(errors='replace').strip()}")


def _relay(log: IO[bytes]) -> None:
    with log:
        for line in log:
            is_routine = b"[INFO]" in line or b"[WARN]" in line
            logger.log(logging.DEBUG if is_routine else logging.ERROR, "%s", line.decode(errors="replace").rstrip())


_server: Server | None = None
_starting = threading.Lock()


def endpoint() -> Endpoint:
    """Returns the way to the server, which it starts if none is running."""
    global _server
    with _starting:
        if _server is None or not _server.serves_this_process():
            _server = Server()
        return _server.endpoint
