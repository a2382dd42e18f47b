#!/usr/bin/env bash
# Checks the commit, not the work tree, so that earlier steps of the job cannot change the verdict.
set -euo pipefail

# A pull request could turn the folder into a link to a project with a weaker lock.
cd -P .
if [ "$(cd -- "$DIRECTORY" && pwd -L)" != "$(cd -- "$DIRECTORY" && pwd -P)" ]; then
  echo "::error::The input \`directory\` passes through a link. Name the project's own folder."
  exit 2
fi

options=(--rev HEAD --format github)
case "${FRESH:-false}" in
  true) options+=(--fresh) ;;
  false) ;;
  *)
    echo "::error::The input \`fresh\` must be true or false."
    exit 2
    ;;
esac
if [ -n "$BASE" ]; then
  options+=("--base=$BASE")
  if [ "$APPROVED" = true ]; then
    options+=(--approved)
  fi
  # If the diff fails, verify fails for the same cause and annotates it.
  git trust -C "$DIRECTORY" diff --format markdown -- "$BASE" HEAD >>"$GITHUB_STEP_SUMMARY" || true
fi
exec git trust -C "$DIRECTORY" verify "${options[@]}"
