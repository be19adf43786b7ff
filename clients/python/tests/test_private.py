"""The private server's guards, and its end."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import cachegrid
from support import Case, poll

OWNER = """
import sys, cachegrid
cachegrid.run(sys.argv[1], policies="lru", sizes="5%")
server = cachegrid._private._server
print(server.endpoint.address, server.endpoint.token, server.warden.pid, flush=True)
sys.stdin.read()
"""


def listens(address: str) -> bool:
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


class PrivateServerTest(Case):
    def test_it_is_guarded_and_ends_with_python(self) -> None:
        for ending in "exit", "kill", "kill every Python":
            scratch = self.folder / ending
            scratch.mkdir()
            environment = {**os.environ, "TMPDIR": str(scratch), "CACHEGRID_TLS_CERT": "meant for a cluster"}
            with self.subTest(ending), subprocess.Popen(
                [sys.executable, "-c", OWNER, self.log], env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
            ) as owner:
                assert owner.stdin and owner.stdout
                address, token, warden = owner.stdout.readline().split()
                self.assertTrue(address.startswith("127.0.0.1:") and any(scratch.iterdir()))
                self.assertNotIn(token, Path(f"/proc/{warden}/cmdline").read_text())
                with self.assertRaises(cachegrid.AccessError):
                    cachegrid.connect(address, token="")
                if ending == "kill every Python":
                    os.kill(int(warden), signal.SIGKILL)
                if ending != "exit":
                    owner.kill()
                owner.stdin.close()
                poll(lambda: not listens(address) and (ending == "kill every Python" or not any(scratch.iterdir())))

    def test_it_starts_again_if_it_has_died(self) -> None:
        before = cachegrid.run(self.log, policies="lru", sizes="5%")
        server = cachegrid._private._server
        assert server
        server.stop()
        with self.assertRaises(cachegrid.UnavailableError):
            before.report
        self.assert_same_figures(cachegrid.run(self.log, policies="lru", sizes="5%").totals, before.totals)
