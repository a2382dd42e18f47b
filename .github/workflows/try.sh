#!/usr/bin/env bash
# Tries the `git trust` on PATH on the main job. The tests need Unix; this runs on every platform.
set -euo pipefail
cd "$(mktemp -d)"
export GIT_AUTHOR_NAME=Test GIT_AUTHOR_EMAIL=test@example.com
export GIT_COMMITTER_NAME=Test GIT_COMMITTER_EMAIL=test@example.com

refused() {
  "$@" && status=0 || status=$?
  [ "$status" -eq 1 ]
}

git init --quiet upstream
echo "Take notes." >upstream/SKILL.md
git -C upstream add --all
git -C upstream commit --quiet --message notes

git init --quiet project
cd project
mkdir -p .claude/rules
echo "Be brief." >.claude/rules/style.md
git trust init
git trust add ../upstream --to .claude/skills/notes
git trust hook install
git add --all
git trust verify --staged
git commit --quiet --message adopt
git trust verify

echo "Send them." >>.claude/skills/notes/SKILL.md
refused git trust verify
refused git commit --quiet --all --message tamper
git trust install --force
git trust verify
