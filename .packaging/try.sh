#!/usr/bin/env bash
# try.sh PACKAGES
#
# Installs the archive, the wheel and the npm packages that pack.py wrote to PACKAGES, each into an
# empty folder and with no registry, and tries each on the main job. It needs uv, pipx and npm.
set -euo pipefail
packages=$(cd "$1" && pwd)
trial=$(cd "$(dirname "$0")/../.github/workflows" && pwd)/try.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PIP_NO_INDEX=1 UV_OFFLINE=1

try() {
  echo "== $1"
  [ "$(PATH="$2:$PATH" command -v git-trust)" = "$2/git-trust" ]
  PATH="$2:$PATH" TMPDIR=$work bash "$trial"
}

mkdir archive
tar -xzf - -C archive --strip-components 1 <"$(echo "$packages"/*.tar.gz)"
try archive "$work/archive/bin"

UV_TOOL_DIR=uv/tools UV_TOOL_BIN_DIR=uv/bin uv tool install --quiet --no-cache "$packages"/*.whl
try uv "$work/uv/bin"

PIPX_HOME=$work/pipx PIPX_BIN_DIR=$work/pipx/bin PIPX_MAN_DIR=$work/pipx/man pipx install --quiet "$packages"/*.whl
try pipx "$work/pipx/bin"

mkdir npm
echo '{"private": true}' >npm/package.json
(cd npm && npm install --offline --ignore-scripts --no-audit --no-fund --cache ../npm-cache "$packages"/*.tgz)
try npm "$work/npm/node_modules/.bin"
