#!/bin/sh
# Usage: wheel.sh FOLDER VERSION OS/ARCH PROGRAM
# Builds the Python package's wheel around a program, and prints its name. docs/python.md lists what it needs.
set -eu
out=$1 version=$2 platform=$3 program=$4
python=${PYTHON:-python3}

# The program is static, so it runs on the oldest systems that Go and pip both know.
case $platform in
  linux/amd64) tag=manylinux2014_x86_64 ;;
  linux/arm64) tag=manylinux2014_aarch64 ;;
  darwin/amd64) tag=macosx_12_0_x86_64 ;;
  darwin/arm64) tag=macosx_12_0_arm64 ;;
  windows/amd64) tag=win_amd64 ;;
  windows/arm64) tag=win_arm64 ;;
  *) echo "No wheel is built for $platform." >&2; exit ;;
esac

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
(cd clients/python && git ls-files pyproject.toml src | tar -cf - -T -) | tar -xf - -C "$stage"
cp LICENSE "$stage"
cp docs/python.md "$stage/README.md"
cp "$program" "$stage/src/cachegrid"
"$python" tools/python_stubs.py "$stage/src/cachegrid" "$version"
cd "$stage"
"$python" -m build --wheel --no-isolation --config-setting=--build-option=--plat-name=$tag >log 2>&1 || { cat log >&2; exit 1; }
cp dist/*.whl "$out"
basename dist/*.whl
