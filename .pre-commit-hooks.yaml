- id: git-trust
  name: git trust verify
  description: Checks staged agent content against trust.lock.
  entry: git-trust verify --staged --quiet
  language: rust
  pass_filenames: false
  always_run: true
  stages: [pre-commit, pre-merge-commit]
- id: git-trust-prebuilt
  name: git trust verify
  description: The same check with the release's binary, so that it needs no compiler.
  entry: .packaging/pre-commit.sh verify --staged --quiet
  language: script
  pass_filenames: false
  always_run: true
  stages: [pre-commit, pre-merge-commit]
