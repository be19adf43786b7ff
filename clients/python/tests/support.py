"""What the tests share. They run against an installed wheel: see test/clients."""

import io
import logging
import os
import random
import re
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import cachegrid
from cachegrid._private import PROGRAM

FIGURES = ["capacity", "requests", "hits", "hr", "bhr", "dsr", "bytes", "delay_micros", "entropy_miss"]
TOKEN = "sesame"

logging.getLogger("cachegrid").addHandler(logging.NullHandler())


def requests(count: int = 2000) -> pd.DataFrame:
    draw = random.Random(1)
    keys = [int(draw.paretovariate(0.3)) % 300 for _ in range(count)]
    return pd.DataFrame({
        "time": [1_700_000_000 + i / 4 for i in range(count)], "key": keys,
        "size": [100 + 37 * key for key in keys], "delay": [(1 + key % 7) / 8 for key in keys],
    })


def command(*arguments: str | Path) -> str:
    return subprocess.run([PROGRAM, *arguments], check=True, capture_output=True, text=True).stdout


def command_frame(*arguments: str | Path) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(command("run", *arguments, "--output", "csv")), float_precision="round_trip")


def poll(condition: Callable[[], object]) -> None:
    give_up = time.monotonic() + 60
    while not condition():
        if time.monotonic() > give_up:
            raise TimeoutError("the condition never held")
        time.sleep(0.02)


class Case(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.log = self.write("access.csv", requests())

    def write(self, name: str, frame: pd.DataFrame) -> Path:
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        frame.to_csv(path, index=False)
        return path

    def start(self, *arguments: str | Path, listen: str = "127.0.0.1:0") -> tuple[subprocess.Popen[bytes], str]:
        """Starts a service that demands TOKEN, and returns it and its address."""
        descriptor, name = tempfile.mkstemp(dir=self.folder)
        with open(descriptor) as log:
            process = subprocess.Popen([PROGRAM, *arguments, "--listen", listen], stderr=log, env={**os.environ, "CACHEGRID_TOKEN": TOKEN})
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process, self.await_log(Path(name), r"serving gRPC.*address=(\S+)\n")

    def await_log(self, log: Path, pattern: str) -> str:
        poll(lambda: re.search(pattern, log.read_text()))
        return str(re.findall(pattern, log.read_text())[0])

    def connect(self, address: str, ingest_address: str | None = None) -> cachegrid.Client:
        client = cachegrid.connect(address, token=TOKEN, ingest_address=ingest_address)
        self.addCleanup(client.close)
        return client

    def assert_same_figures(self, got: pd.DataFrame, want: pd.DataFrame) -> None:
        pd.testing.assert_frame_equal(got[FIGURES], want[FIGURES], check_dtype=False, check_exact=True)
