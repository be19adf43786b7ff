"""`connect`, against real services."""

import contextlib
import io
import os
import pickle
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cachegrid
from cachegrid._private import PROGRAM
from cachegrid.v1.experiment_service_pb2 import SubmitExperimentRequest
from support import TOKEN, Case, command, command_frame, poll, requests


class ClusterTest(Case):
    def serve(self, *flags: str) -> str:
        return self.start("serve", "--data", self.folder / "data", *flags)[1]

    def test_tls_and_tokens(self) -> None:
        cert, key = str(self.folder / "cert"), str(self.folder / "key")
        subprocess.run([
            "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test",
            "-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key], check=True, capture_output=True)
        address = self.serve("--tls-cert", cert, "--tls-key", key)
        with cachegrid.connect(address, token=TOKEN, tls_ca=cert) as client:
            result = client.run(self.log, policies="lru", sizes="5%")
        self.assert_same_figures(result.windows, command_frame(self.log, "-p", "lru", "-s", "5%", "--windows"))
        pickled = pickle.dumps(result)
        self.assertNotIn(TOKEN.encode(), pickled)
        self.assertEqual(pickle.loads(pickled).report, result.report)
        with self.assertRaisesRegex(cachegrid.AccessError, "the token is wrong"):
            cachegrid.connect(address, token="other", tls_ca=cert)
        for tls in True, False:
            with self.assertRaisesRegex(cachegrid.UnavailableError, "tls_ca"):
                cachegrid.connect(address, token=TOKEN, tls=tls)
        with self.assertRaisesRegex(cachegrid.InvalidArgumentError, "HOST:PORT"):
            cachegrid.connect(f"https://{address}")

    def test_stored_traces_and_pages(self) -> None:
        client = self.connect(self.serve())
        first = client.run(requests(20), policies="lru", sizes="50%", name="first")
        self.assertEqual(list(client.traces()["requests"]), [20])
        self.assert_same_figures(client.run(trace="dataframe", policies="lru", sizes="50%").totals, first.totals)
        for _ in range(100):
            client._api.submit(SubmitExperimentRequest(trace="dataframe", policies=["lru"], sizes=["50%"], window="20"))
        listed = client.experiments()
        self.assertEqual(listed["id"].nunique(), 102)
        self.assertEqual(list(listed.iloc[-1][["id", "name", "state"]]), [first.id, "first", "succeeded"])
        self.assert_same_figures(client.result(first.id).totals, first.totals)
        with self.assertRaises(cachegrid.NotFoundError):
            client.run(trace="other")
        with self.assertRaisesRegex(cachegrid.InvalidArgumentError, "ignore_size"):
            client.run(trace="dataframe", ignore_size=True)


class NoWorkerTest(Case):
    """Its services run apart, and no worker comes until the test starts one, so an experiment waits for as long as it takes."""

    def setUp(self) -> None:
        super().setUp()
        with open(self.folder / "nats.log", "w") as log:
            nats = subprocess.Popen([os.environ["NATS_SERVER"], "-js", "-a", "127.0.0.1", "-p", "-1", "-sd", self.folder], stderr=log)
        self.addCleanup(nats.wait)
        self.addCleanup(nats.kill)
        self.nats = "nats://" + self.await_log(self.folder / "nats.log", r"client connections on (\S+)\n")
        _, self.ingest = self.start("ingest", "--nats", self.nats)
        self.aggregator, self.address = self.start("aggregator", "--nats", self.nats)
        self.client = self.connect(self.address, self.ingest)

    def start_worker(self) -> None:
        worker = subprocess.Popen([PROGRAM, "simulator", "--nats", self.nats], stderr=subprocess.DEVNULL)
        self.addCleanup(worker.wait)
        self.addCleanup(worker.kill)

    def test_a_failed_cell_raises_with_the_others_figures(self) -> None:
        command("trace", "upload", self.log, "--server", self.ingest, "--token", TOKEN)
        host, port = self.nats.removeprefix("nats://").split(":")
        with socket.create_connection((host, int(port)), timeout=60) as nats, nats.makefile() as replies:
            nats.sendall(b"CONNECT {}\r\nSUB done 1\r\nPUB $JS.API.STREAM.PURGE.CACHEGRID_SHARDS done 0\r\n\r\n")
            self.assertTrue(any("purged" in line for line in replies))
        self.start_worker()
        with self.assertRaisesRegex(cachegrid.ExperimentError, "1 of 2 cells have figures\n  lru at 5% on access.csv: shard") as raised:
            self.client.run([self.log, self.write("sound.csv", requests(100))], separate=True, policies="lru", sizes="5%")
        totals = raised.exception.result.totals
        self.assertEqual(list(totals["state"]), ["failed", "succeeded"])
        self.assertEqual(list(totals["hr"].isna()), [True, False])

    def test_an_interrupt_cancels(self) -> None:
        script = "import sys, cachegrid; cachegrid.connect(sys.argv[1], token=sys.argv[2], ingest_address=sys.argv[3]).run(sys.argv[4])"
        with subprocess.Popen([sys.executable, "-c", script, self.address, TOKEN, self.ingest, self.log], stderr=subprocess.PIPE) as user:
            self.addCleanup(user.kill)
            poll(lambda: len(self.client.experiments()))
            user.send_signal(signal.SIGINT)
            self.assertIn(b"KeyboardInterrupt", user.communicate(timeout=60)[1])
        with self.assertRaisesRegex(cachegrid.ExperimentError, "was cancelled"):
            self.client.result(self.client.experiments()["id"][0])

    def test_a_watch_outlasts_its_server(self) -> None:
        pool = ThreadPoolExecutor()
        self.addCleanup(pool.shutdown, wait=False)
        with contextlib.redirect_stderr(io.StringIO()) as shown:
            running = pool.submit(lambda: self.client.run(self.log, policies="lru", sizes="5%", progress=True))
            poll(lambda: "0 of 1 cells" in shown.getvalue())
            self.aggregator.kill()
            self.aggregator.wait()
            self.start("aggregator", "--nats", self.nats, listen=self.address)
            self.start_worker()
            self.assert_same_figures(running.result(60).totals, command_frame(self.log, "-p", "lru", "-s", "5%"))
