#!/bin/sh
# Usage: dist.sh FOLDER VERSION OS/ARCH...
# Builds an archive and a wheel for each platform, and their checksums. It needs tar, zip for Windows, and what wheel.sh needs.
set -eu
mkdir -p "$1"
out=$(cd "$1" && pwd) version=$2
shift 2
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
files=

for platform; do
  os=${platform%/*} arch=${platform#*/}
  name=cachegrid_${version}_${os}_$arch
  mkdir "$stage/$name"
  # Outside the workspace, so that it has the versions that `go install` would take.
  GOWORK=off GOOS=$os GOARCH=$arch go build -o "$stage/$name/" \
    -ldflags "-s -w -X github.com/cachegrid/cachegrid/internal/cluster/grid.release=$version" ./cmd/cachegrid
  git ls-files LICENSE README.md docs examples proto/cachegrid/v1 | tar -cf - -T - | tar -xf - -C "$stage/$name"
  if [ "$os" = windows ]; then
    archive=$name.zip
    rm -f "$out/$archive"
    (cd "$stage" && zip -qr "$out/$archive" "$name")
  else
    archive=$name.tar.gz
    tar -czf "$out/$archive" -C "$stage" "$name"
  fi
  wheel=$(tools/wheel.sh "$out" "$version" "$platform" "$stage/$name"/cachegrid*)
  for file in $archive $wheel; do
    files="$files $file"
    echo "$out/$file"
  done
done

cd "$out"
if command -v sha256sum >/dev/null; then sum=sha256sum; else sum="shasum -a 256"; fi
$sum $files >SHA256SUMS
