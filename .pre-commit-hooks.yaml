- id: git-trust
  name: git trust verify
  description: Checks staged agent content against trust.lock.
  entry: git-trust verify --staged --quiet
  language: rust
  pass_filenames: false
  always_run: true
  stages: [pre-commit, pre-merge-commit]
