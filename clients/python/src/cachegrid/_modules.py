"""Uploads the WebAssembly modules that a submission names, and adds their hashes to it."""

from __future__ import annotations

import functools
import os
import re

from ._api import API
from ._errors import InvalidArgumentError
from ._upload import PIECE_BYTES
from .v1.experiment_service_pb2 import SubmitExperimentRequest
from .v1.module_service_pb2 import UploadModuleRequest

MOST_BYTES = 16 << 20
# Up to the end of a module's file, or of a sweep over files, in a list or a tree of policies.
FILES = re.compile(r"(\bwasm\s*(?:[:,][^:,()@>=]*=[^:,()@>]*)*?[:,]\s*file\s*=)([^:,()@>]*)", re.IGNORECASE)


def upload_modules(api: API, submission: SubmitExperimentRequest) -> None:
    @functools.cache
    def with_hash(path: str) -> str:
        if not path or re.search("#[0-9a-f]{64}$", path):
            return path
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read(MOST_BYTES + 1)
        name = os.path.basename(path)
        pieces = [UploadModuleRequest(name=name, data=data[start:start + PIECE_BYTES]) for start in range(0, len(data), PIECE_BYTES)]
        try:
            return f"{path}#{api.upload_module(pieces).sha256}"
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"module {path}: {str(error).removeprefix('data: ')}") from None

    hierarchy = submission.hierarchy
    for field in (submission.policies, hierarchy.trees, *(level.policies for level in hierarchy.parents)):
        for index, policies in enumerate(field):
            field[index] = FILES.sub(lambda found: found[1] + "|".join(with_hash(path.strip()) for path in found[2].split("|")), policies)
