"""Builds the outside code of the member's page: `python tools/build_page_libraries.py [FOLDER]`. It needs npm.

Each version is pinned, and no package brings another but esbuild's own program. So each build gives the same bytes.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SHIPPED = Path(__file__).parent.parent / "ledger" / "statements" / "page" / "libraries"
BUNDLER = "esbuild@0.28.2"
LICENCE_FILES = {"@noble/hashes@2.5.1": "LICENSE", "qr@0.7.2": "LICENSE-MIT"}
EXPORTS = """
export { keccak_256 } from "@noble/hashes/sha3.js";
export { bytesToHex, concatBytes, hexToBytes } from "@noble/hashes/utils.js";
export { decodeQR } from "qr/decode.js";
"""


def build(out: Path) -> None:
    """Write bundle.js and LICENSES.txt into a folder."""
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--prefix", ".", "--no-audit", "--no-fund", "--no-package-lock", "--ignore-scripts"]
        _output(scratch, "npm", "install", *options, BUNDLER, *LICENCE_FILES)
        options = ["--bundle", "--minify", "--target=es2020", "--global-name=libraries", "--legal-comments=none"]
        (out / "bundle.js").write_bytes(
            _output(scratch, "npm", "exec", "--no", "--", "esbuild", *options, text=EXPORTS)
        )
        licences = []
        for package, file in LICENCE_FILES.items():
            name, _, _ = package.rpartition("@")
            licence = Path(scratch, "node_modules", name, file).read_text("utf-8")
            licences.append(f"{package}\n\n{licence.strip()}\n")
        (out / "LICENSES.txt").write_bytes("\n\n".join(licences).encode())


def _output(folder: str, program: str, *arguments: str, text: str = "") -> bytes:
    """Run a program in a folder with this text as its input, and return what it prints."""
    path = shutil.which(program) or sys.exit(f"{program} is not installed. It comes with Node.js.")
    return subprocess.run(
        [path, *arguments], cwd=folder, input=text.encode(), stdout=subprocess.PIPE, check=True
    ).stdout


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else SHIPPED)
