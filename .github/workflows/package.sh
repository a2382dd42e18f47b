#!/usr/bin/env bash
# Tries the program that is installed under $1 on the main job, then packs it with its manual.
set -euo pipefail
root=$(cd "$1" && pwd)
PATH="$root/bin:$PATH"

bash "$(dirname "$0")/try.sh"
git trust man --install
mkdir -p "$root/share/completions"
for shell in bash zsh fish powershell; do
  git trust completions "$shell" >"$root/share/completions/git-trust.$shell"
done
cp README.md LICENSE "$root"
tar -C "$(dirname "$root")" -czf "$root.tar.gz" "$(basename "$root")"
