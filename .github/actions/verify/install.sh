#!/usr/bin/env bash
# Puts git-trust on the job's PATH: a release's binary if there is one, or else one that it compiles.
set -euo pipefail
# The action's own folder, so that the pull request's cargo settings play no part.
cd "$(dirname "$0")/../../.."
root=$RUNNER_TEMP/git-trust
releases=${RELEASES:-${REPOSITORY:+$GITHUB_SERVER_URL/$REPOSITORY/releases/download}}
read -r -d '' -a digests <<<"${SHA256:-}" || true

status=4
if [ -n "$releases" ]; then
  bash .packaging/download.sh "$releases" "$root/bin" ${digests[@]+"${digests[@]}"} && status=0 || status=$?
fi
if [ "$status" -eq 4 ]; then
  echo "::notice::No released git-trust fits this version and runner, so it is compiled. That takes minutes."
  cargo install --locked --quiet --force --path . --root "$root"
elif [ "$status" -ne 0 ]; then
  echo "::error::git-trust could not be installed from its release, so nothing was checked."
  exit 1
fi
echo "$root/bin" >>"$GITHUB_PATH"
