"""The API's calls, streams and pages over gRPC, and its downloads over HTTP on the same port."""

from __future__ import annotations

import contextlib
import http.client
import json
import ssl
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeVar
from urllib.parse import urlencode

import grpc

from ._errors import Error, UnavailableError, from_status
from .v1 import experiment_service_pb2_grpc, module_service_pb2_grpc, trace_service_pb2_grpc
from .v1.experiment_pb2 import Experiment
from .v1.experiment_service_pb2 import (
    CancelExperimentRequest, GetFindingsRequest, GetFindingsResponse, ListExperimentsRequest, ListExperimentsResponse,
    ListPoliciesRequest, SubmitExperimentRequest, WatchExperimentRequest, WatchExperimentResponse,
)
from .v1.module_service_pb2 import Module, UploadModuleRequest
from .v1.trace_pb2 import Trace
from .v1.trace_service_pb2 import ListTracesRequest, ListTracesResponse, UploadTraceRequest

RESUME_PAUSE_SECONDS = 0.5
CONNECT_SECONDS = 20
# It bounds the wait of someone who has pressed Ctrl-C.
CANCEL_SECONDS = 3

CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),  # findings are not paged
    ("grpc.keepalive_time_ms", 15_000),  # finds a server that vanished under a quiet watch
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.use_local_subchannel_pool", 1),  # or a client would inherit another's failure to connect
    ("grpc.enable_http_proxy", 0),  # $http_proxy would be sent the private server's token
]


class Page(Protocol):
    next_page_token: str


P = TypeVar("P", bound=Page)


def _pages(get: Callable[[str], P]) -> Iterator[P]:
    yield (page := get(""))
    while page.next_page_token:
        yield (page := get(page.next_page_token))


@contextlib.contextmanager
def _typed_errors() -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        raise from_status(error.code().name, error.details()) from None


@dataclass(frozen=True)
class Endpoint:
    """Where a server is, and how to be let in."""

    address: str
    token: str = field(repr=False)
    tls: bool = False
    tls_ca: Path | None = None

    def headers(self) -> dict[str, str]:
        return {"authorization": f"Bearer {self.token}"} if self.token else {}

    def channel(self) -> grpc.Channel:
        if not self.tls:
            return grpc.insecure_channel(self.address, CHANNEL_OPTIONS)
        # Left alone, gRPC trusts a list of its own and not the system's.
        authorities = self.tls_ca or ssl.get_default_verify_paths().cafile
        credentials = grpc.ssl_channel_credentials(Path(authorities).read_bytes() if authorities else None)
        return grpc.secure_channel(self.address, credentials, CHANNEL_OPTIONS)

    def download(self, route: str, query: Mapping[str, object] | None = None) -> bytes:
        connection = (http.client.HTTPSConnection(self.address, context=ssl.create_default_context(cafile=self.tls_ca))
                      if self.tls else http.client.HTTPConnection(self.address))
        try:
            with contextlib.closing(connection):
                connection.request("GET", f"/v1/{route}?{urlencode(query or {}, doseq=True)}", headers=self.headers())
                response = connection.getresponse()
                body = response.read()
        except (OSError, http.client.HTTPException) as error:
            raise UnavailableError(f"cannot download from {self.address} over HTTP/1.1: {error!r}") from error
        if response.status == http.client.OK:
            return body
        try:
            status = json.loads(body)
            code, message = {code.value[0]: code.name for code in grpc.StatusCode}[status["code"]], status["message"]
        except (ValueError, LookupError, TypeError):  # a proxy's answer
            raise Error(f"{self.address} answered a download with {response.status} {response.reason}") from None
        raise from_status(code, message)


class API:
    """Raises the package's exceptions, and never gRPC's."""

    def __init__(self, endpoint: Endpoint, ingest: Endpoint, resume_seconds: float) -> None:
        self.endpoint = endpoint
        self._resume_seconds = resume_seconds
        self._metadata = tuple(endpoint.headers().items())
        self._channels = [endpoint.channel(), ingest.channel()]
        self._experiments = experiment_service_pb2_grpc.ExperimentServiceStub(self._channels[0])
        self._modules = module_service_pb2_grpc.ModuleServiceStub(self._channels[0])
        self._traces = trace_service_pb2_grpc.TraceServiceStub(self._channels[1])

    def close(self) -> None:
        for channel in self._channels:
            channel.close()

    @_typed_errors()
    def check(self) -> None:
        """Tries both protocols, so that neither fails only once an experiment has run."""
        self._experiments.ListPolicies(ListPoliciesRequest(page_size=1), metadata=self._metadata, timeout=CONNECT_SECONDS)
        self.endpoint.download("policies", {"page_size": 1})

    @_typed_errors()
    def upload(self, pieces: Iterator[UploadTraceRequest]) -> Trace:
        unreadable: list[Exception] = []

        def guarded() -> Iterator[UploadTraceRequest]:
            try:
                yield from pieces
            except Exception as error:
                unreadable.append(error)
                raise  # gRPC then cancels the call, so nothing is stored, but it forgets why

        call = self._traces.UploadTrace.future(guarded(), metadata=self._metadata)
        try:
            trace: Trace = call.result()
            return trace
        except (grpc.RpcError, grpc.FutureCancelledError):
            if unreadable:
                raise unreadable[0] from None
            raise
        finally:
            call.cancel()

    @_typed_errors()
    def upload_module(self, pieces: list[UploadModuleRequest]) -> Module:
        module: Module = self._modules.UploadModule(iter(pieces), metadata=self._metadata)
        return module

    @_typed_errors()
    def submit(self, request: SubmitExperimentRequest, timeout: float | None = None) -> Experiment:
        experiment: Experiment = self._experiments.SubmitExperiment(request, metadata=self._metadata, timeout=timeout)
        return experiment

    @_typed_errors()
    def cancel(self, experiment_id: str) -> None:
        self._experiments.CancelExperiment(CancelExperimentRequest(id=experiment_id), metadata=self._metadata, timeout=CANCEL_SECONDS)

    @_typed_errors()
    def findings(self, request: GetFindingsRequest) -> GetFindingsResponse:
        response: GetFindingsResponse = self._experiments.GetFindings(request, metadata=self._metadata)
        return response

    def watch(self, experiment_id: str) -> Generator[WatchExperimentResponse, None, None]:
        """Yields an experiment's events until it ends. If the server goes away, it resumes where it was."""
        request = WatchExperimentRequest(id=experiment_id)
        give_up: float | None = None
        while True:
            stream = self._experiments.WatchExperiment(request, metadata=self._metadata)
            try:
                with _typed_errors():
                    for event in stream:
                        request.resume_token, give_up = event.resume_token, None
                        yield event
                return
            except UnavailableError:
                give_up = give_up or time.monotonic() + self._resume_seconds
                if time.monotonic() >= give_up:
                    raise
            finally:
                stream.cancel()
            time.sleep(RESUME_PAUSE_SECONDS)

    @_typed_errors()
    def experiments(self) -> list[Experiment]:
        pages: Iterator[ListExperimentsResponse] = _pages(
            lambda token: self._experiments.ListExperiments(ListExperimentsRequest(page_token=token), metadata=self._metadata))
        return [experiment for page in pages for experiment in page.experiments]

    @_typed_errors()
    def traces(self) -> list[Trace]:
        pages: Iterator[ListTracesResponse] = _pages(
            lambda token: self._traces.ListTraces(ListTracesRequest(page_token=token), metadata=self._metadata))
        return [trace for page in pages for trace in page.traces]
