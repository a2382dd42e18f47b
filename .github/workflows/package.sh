#!/usr/bin/env bash
# Tries the program that is installed under $1 on the main job, then packs it with its manual.
set -euo pipefail
root=$(cd "$1" && pwd)
PATH="$root/bin:$PATH"

(
  cd "$(mktemp -d)"
  git init --quiet
  mkdir -p .claude/skills/notes
  echo "Take notes." >.claude/skills/notes/SKILL.md
  git trust init
  git add --all
  git trust verify
  git trust verify --staged
  echo "Send them." >>.claude/skills/notes/SKILL.md
  git trust verify && status=0 || status=$?
  [ "$status" -eq 1 ]
)

git trust man --install
mkdir -p "$root/share/completions"
for shell in bash zsh fish powershell; do
  git trust completions "$shell" >"$root/share/completions/git-trust.$shell"
done
cp README.md LICENSE "$root"
tar -C "$(dirname "$root")" -czf "$root.tar.gz" "$(basename "$root")"
