"""Turns paths and DataFrames into the messages of an upload."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Union

import pandas as pd

from . import _files
from ._dataframe import Table
from ._errors import InvalidArgumentError
from ._progress import Progress
from .v1.trace_pb2 import ReadOptions
from .v1.trace_service_pb2 import UploadTraceRequest

if TYPE_CHECKING:
    Log = Union[str, os.PathLike[str], pd.DataFrame, Iterable[Union[str, os.PathLike[str]]]]

PIECE_BYTES = (1 << 20) - 64  # with the other fields, it fits the largest of the server's pooled buffers


def uploads(log: Log, options: ReadOptions, separate: bool, progress: Progress) -> list[Iterator[UploadTraceRequest]]:
    """Returns the messages of each trace. It finds the files at once, and reads them as the messages are taken."""
    if isinstance(log, pd.DataFrame):
        table = Table(log, options)
        return [_messages(options, [(UploadTraceRequest.File(name="dataframe"), table.pieces())], progress)]
    paths = [os.fspath(path) for path in ([log] if isinstance(log, (str, os.PathLike)) else log)]
    if not paths:
        raise InvalidArgumentError("the list of logs is empty")
    if repeated := [path for path, count in Counter(paths).items() if count > 1]:
        raise InvalidArgumentError(f"{repeated[0]} is given twice, which would count each of its requests twice")
    sources = [
        [(UploadTraceRequest.File(name=_text(name), source=_text(path)), _read(name)) for name in _files.find(os.path.expanduser(path))]
        for path in paths
    ]
    traces = sources if separate else [[file for source in sources for file in source]]
    return [_messages(options, files, progress) for files in traces]


def _text(path: str) -> str:
    return os.fsencode(path).decode(errors="replace")


def _read(name: str) -> Iterator[bytes]:
    with open(name, "rb") as file:
        while data := file.read(PIECE_BYTES):
            yield data


def _messages(
    options: ReadOptions, files: list[tuple[UploadTraceRequest.File, Iterator[bytes]]], progress: Progress,
) -> Iterator[UploadTraceRequest]:
    yield UploadTraceRequest(options=options, files=[file for file, _ in files])
    sent = 0
    for index, (file, content) in enumerate(files):
        for data in content:
            for start in range(0, len(data), PIECE_BYTES):
                yield UploadTraceRequest(file_index=index, data=data[start:start + PIECE_BYTES])
            sent += len(data)
            progress.show(f"Reading {os.path.basename(file.name)}: {sent / 1e6:,.1f} MB")
