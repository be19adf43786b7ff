"""Usage: python_stubs.py FOLDER VERSION

Generates what the Python package in FOLDER lacks in the checkout: the stubs, the types of its keywords, and its version.
"""

import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool

ROOT = Path(__file__).resolve().parent.parent

# The package cannot be imported until this has run.
FIELDS = runpy.run_path(str(ROOT / "clients/python/src/cachegrid/_fields.py"))
is_map: Callable[[FieldDescriptor], bool] = FIELDS["is_map"]
is_repeated: Callable[[FieldDescriptor], bool] = FIELDS["is_repeated"]
keyword_fields: Callable[[Descriptor], list[FieldDescriptor]] = FIELDS["keyword_fields"]

KEYWORDS = {
    "RunOptions": ["SubmitExperimentRequest", "ReadOptions", "GetFindingsRequest"],
    "FindingsOptions": ["GetFindingsRequest"],
}
SCALARS = {
    FieldDescriptor.CPPTYPE_BOOL: "bool",
    FieldDescriptor.CPPTYPE_DOUBLE: "float",
    FieldDescriptor.CPPTYPE_FLOAT: "float",
    FieldDescriptor.CPPTYPE_ENUM: "str",
    FieldDescriptor.CPPTYPE_STRING: "str | int | timedelta",  # a size, a warm-up or a column may be a number
}
WELL_KNOWN = {FIELDS["TIMESTAMP"]: "date | str", FIELDS["DURATION"]: "timedelta | str"}
PREAMBLE = '''"""Generated from the protos."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import TypedDict
'''


def python_version(described: str) -> str:
    """Spells what `git describe` gives as PEP 440 has it: v1.2.0-3-gabc1234-dirty is 1.2.0.post3+gabc1234.dirty."""
    tag = re.fullmatch(r"v?(\d+(?:\.\d+)+)(?:-?(a|alpha|b|beta|rc)\.?(\d+))?(?:-(\d+)(?=-g))?([-+].*)?", described)
    public, rest = "0.0.0", described
    if tag:
        release, phase, number, commits, rest = tag.groups("")
        public = release + {"alpha": "a", "beta": "b"}.get(phase, phase) + number + (commits and f".post{commits}")
    local = ".".join(re.findall("[a-z0-9]+", rest.lower()))
    return f"{public}+{local}" if local else public


def annotation(field: FieldDescriptor, classes: dict[str, str]) -> str:
    message = field.message_type
    if is_map(field):
        return f"Mapping[str, {annotation(message.fields_by_name['value'], classes)}]"
    if message is None:
        item = SCALARS.get(field.cpp_type, "int")
    else:
        item = WELL_KNOWN.get(message.full_name) or declare(message.full_name.replace(".", "_"), list(message.fields), classes)
    return f"{item} | Iterable[{item}]" if is_repeated(field) else item


def declare(name: str, fields: list[FieldDescriptor], classes: dict[str, str]) -> str:
    if name not in classes:
        classes[name] = ""  # a message may hold its own kind
        lines = {field.name: f"    {field.name}: {annotation(field, classes)} | None\n" for field in fields}
        classes[name] = f"\n\nclass {name}(TypedDict, total=False):\n" + ("".join(lines.values()) or "    pass\n")
    return name


def generate(package: Path, version: str) -> None:
    plugin = shutil.which("grpc_python_plugin")
    if not plugin or not shutil.which("protoc"):
        sys.exit("The Python stubs need protoc and grpc_python_plugin: docs/python.md lists the packages.")
    shutil.rmtree(package / "v1", ignore_errors=True)
    pool = DescriptorPool()
    with tempfile.TemporaryDirectory() as scratch:
        descriptors = Path(scratch, "descriptors")
        subprocess.run([
            "protoc", "-I", ROOT / "proto", f"--plugin=protoc-gen-grpc={plugin}", "--include_imports", "-o", descriptors,
            *(f"--{kind}_out={package.parent}" for kind in ("python", "pyi", "grpc")), *sorted(ROOT.glob("proto/cachegrid/v1/*.proto")),
        ], check=True)
        for file in FileDescriptorSet.FromString(descriptors.read_bytes()).file:
            pool.AddSerializedFile(file.SerializeToString())
    classes: dict[str, str] = {}
    for name, messages in KEYWORDS.items():
        found = [pool.FindMessageTypeByName(f"cachegrid.v1.{message}") for message in messages]
        declare(name, [field for message in found for field in keyword_fields(message)], classes)
    (package / "v1/__init__.py").touch()
    (package / "_keywords.py").write_text(PREAMBLE + "".join(classes.values()))
    (package / "_version.py").write_text(f'VERSION = "{python_version(version)}"\n')


if __name__ == "__main__":
    generate(Path(sys.argv[1]), sys.argv[2])
