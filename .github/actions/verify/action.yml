name: git trust verify
description: Judges a pull request's agent content and its change to trust.lock, and summarises the change.
inputs:
  base:
    description: The revision that the change would join. If empty, only the content is checked.
    default: ${{ github.event.pull_request.base.sha || github.event.merge_group.base_sha }}
  approved:
    description: "`true` once a maintainer has approved what the change loosens."
    default: "false"
  directory:
    description: The folder of trust.lock.
    default: .
runs:
  using: composite
  steps:
    # Built in the action's own folder, so that the pull request's cargo settings play no part.
    - name: Build git-trust
      shell: bash
      working-directory: ${{ github.action_path }}/../../..
      run: |
        cargo install --locked --quiet --path . --root "$RUNNER_TEMP/git-trust"
        echo "$RUNNER_TEMP/git-trust/bin" >> "$GITHUB_PATH"
    - name: Verify
      shell: bash
      env:
        BASE: ${{ inputs.base }}
        APPROVED: ${{ inputs.approved }}
        DIRECTORY: ${{ inputs.directory }}
      run: bash "$GITHUB_ACTION_PATH/verify.sh"
