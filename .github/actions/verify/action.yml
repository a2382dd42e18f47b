name: git trust verify
description: Judges a pull request's agent content and its change to trust.lock, and summarises the change.
inputs:
  base:
    description: The revision that the change would join. If empty, only the content is checked.
    default: ${{ github.event.pull_request.base.sha || github.event.merge_group.base_sha }}
  approved:
    description: "`true` once a maintainer has approved what the change loosens."
    default: "false"
  fresh:
    description: "`true` also goes online, and fails on a newer revocation or advisory, or a copy of a followed policy that is forged or out of date."
    default: "false"
  directory:
    description: The folder of trust.lock.
    default: .
  sha256:
    description: The SHA-256 of the release's archive for each runner that you use. If empty, the release's own list is believed.
    default: ""
  releases:
    description: The address of a mirror, below which each tag has its files. By default, the action's own releases.
    default: ""
runs:
  using: composite
  steps:
    - name: Install git-trust
      shell: bash
      env:
        REPOSITORY: ${{ github.action_repository }}
        RELEASES: ${{ inputs.releases }}
        SHA256: ${{ inputs.sha256 }}
      run: bash "$GITHUB_ACTION_PATH/install.sh"
    - name: Verify
      shell: bash
      env:
        BASE: ${{ inputs.base }}
        APPROVED: ${{ inputs.approved }}
        FRESH: ${{ inputs.fresh }}
        DIRECTORY: ${{ inputs.directory }}
      run: bash "$GITHUB_ACTION_PATH/verify.sh"
