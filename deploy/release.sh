#!/usr/bin/env bash
# Builds an archive for each platform into dist/, and their checksums.
# Usage: release.sh [OS/ARCH...]. PROGRAMS and DIST replace the programs and the folder.
set -euo pipefail
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64
version=$(git describe --tags --always --dirty)
dist=${DIST:-dist}
mkdir -p "$dist"
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

archives=()
for platform; do
  name=doublestep-$version-${platform/\//-}
  mkdir "$stage/$name"
  for program in ${PROGRAMS:-doublestep doublestep-edge}; do
    CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/} go build -trimpath -ldflags='-s -w' -o "$stage/$name/" "./cmd/$program"
  done
  # Only what git has, so no secret that was made in deploy/ gets in.
  git archive HEAD LICENSE README.md docs deploy | tar -x -C "$stage/$name"
  tar -c -C "$stage" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$(git log -1 --format=%ct)" "$name" | gzip -n >"$dist/$name.tar.gz"
  archives+=("$name.tar.gz")
done
cd "$dist"
sha256sum "${archives[@]}" | tee SHA256SUMS
