"""The exceptions."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """Any failure of Cachegrid's. `code` is the name of its gRPC status, such as "RESOURCE_EXHAUSTED"."""

    code = "UNKNOWN"


class InvalidArgumentError(Error, ValueError):
    """A bad policy, size or option, or a log that cannot be read as one."""

    code = "INVALID_ARGUMENT"


class NotFoundError(Error):
    """The server has no such trace or experiment."""

    code = "NOT_FOUND"


class AccessError(Error):
    """The token is missing or wrong, or the server refuses the name that it was reached by."""

    code = "UNAUTHENTICATED"


class UnavailableError(Error):
    """The server is out of reach, or its certificate is not trusted."""

    code = "UNAVAILABLE"


class ExperimentError(Error):
    """Cells failed, or the experiment was cancelled. `result` has the figures of the other cells."""

    code = "ABORTED"
    result: Result


def from_status(code: str, message: str) -> Error:
    kinds = {kind.code: kind for kind in (InvalidArgumentError, NotFoundError, AccessError, UnavailableError)}
    kinds["PERMISSION_DENIED"] = AccessError
    error = kinds.get(code, Error)(message)
    error.code = code
    return error
