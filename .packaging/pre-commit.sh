#!/usr/bin/env bash
# The hook `git-trust-prebuilt`. It runs from pre-commit's clone of this repository, and keeps the
# released binary in that clone, so that only its first run downloads anything.
set -euo pipefail
clone=$(cd "$(dirname "$0")/.." && pwd)
folder=$clone/target/released

if [ ! -x "$folder/git-trust" ]; then
  origin=$(git config --file "$clone/.git/config" remote.origin.url || true)
  # A repository that is cloned over SSH has its releases at the same place, over HTTPS.
  origin=$(sed -E 's#^ssh://([^@/]+@)?([^:/]+)(:[0-9]+)?/#https://\2/#; s#^[^@/]+@([^:/]+):#https://\1/#; s#(\.git)?/*$##' <<<"$origin")
  if ! bash "$clone/.packaging/download.sh" "${GIT_TRUST_RELEASES_URL:-$origin/releases/download}" "$folder"; then
    echo "git-trust: nothing was checked. Set \`rev\` to a release's tag, or use the hook \`git-trust\`, which compiles." >&2
    exit 2
  fi
fi
exec "$folder/git-trust" "$@"
