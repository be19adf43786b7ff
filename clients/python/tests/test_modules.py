"""Policies of the user's own."""

import hashlib
from pathlib import Path

import cachegrid
from support import Case

# A module that stores nothing once the cache is full.
MODULE = (
    b"\0asm\1\0\0\0" b"\1\x0d\2\x60\2\x7e\x7e\1\x7f\x60\2\x7f\x7e\1\x7f" b"\3\3\2\0\1" b"\5\3\1\0\1"
    b"\7\x2c\2\x12cachegrid_v1_start\0\0\x13cachegrid_v1_update\0\1"
    b"\x0a\x11\2\4\0\x41\0\x0b\x0a\0\x41\0\x20\1\x42\0\x52\x6b\x0b"
)


class ModulesTest(Case):
    def test_a_module_is_uploaded(self) -> None:
        path = Path(self.log).with_name("mine.wasm")
        path.write_bytes(MODULE)
        policies = [f"wasm:file={path}", f"part:limits=none:inner=(wasm:file={path})"]
        result = cachegrid.run(self.log, policies=policies, sizes="10%")
        self.assertEqual(list(result.totals["policy"]), policies)
        self.assertGreater(result.totals["hits"][0], 0)
        self.assertEqual(result.totals["hits"][0], result.totals["hits"][1])
        self.assertIn(hashlib.sha256(MODULE).hexdigest(), " ".join(result.notices))

    def test_a_file_that_is_no_module_is_refused(self) -> None:
        with self.assertRaisesRegex(cachegrid.InvalidArgumentError, "not a WebAssembly module"):
            cachegrid.run(self.log, policies=f"wasm:file={self.log}")
