name: Sigstore root
on:
  schedule:
    - cron: "41 4 * * 1"
  workflow_dispatch:
permissions:
  contents: read
concurrency: sigstore-root
defaults:
  run:
    shell: bash
jobs:
  # New crates are built in this job alone, which cannot write to the repository.
  upgrade:
    runs-on: ubuntu-latest
    outputs:
      changed: ${{ steps.upgrade.outputs.changed }}
      tests: ${{ steps.tests.outcome }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - id: upgrade
        run: |
          bash .github/workflows/sigstore-root.sh
          git diff >"$RUNNER_TEMP/root.patch"
          if [ -s "$RUNNER_TEMP/root.patch" ]; then echo changed=true >>"$GITHUB_OUTPUT"; fi
      - if: steps.upgrade.outputs.changed
        uses: actions/upload-artifact@v7
        with:
          name: patch
          path: ${{ runner.temp }}/root.patch
      # An upgrade that breaks the build is still proposed, so that somebody mends it.
      - id: tests
        if: steps.upgrade.outputs.changed
        continue-on-error: true
        run: cargo test --locked
  propose:
    needs: upgrade
    if: needs.upgrade.outputs.changed
    runs-on: ubuntu-latest
    permissions:
      contents: write
      pull-requests: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: patch
          path: ${{ runner.temp }}
      - env:
          GH_TOKEN: ${{ github.token }}
          TESTS: ${{ needs.upgrade.outputs.tests }}
        run: |
          # Each proposal has a branch of its own, so that no later run overwrites a person's fixes.
          git apply --index "$RUNNER_TEMP/root.patch"
          version=$(sed -n 's/^sigstore-verify = { version = "\([^"]*\)".*/\1/p' Cargo.toml)
          branch="sigstore-root-$version"
          if git ls-remote --exit-code origin "refs/heads/$branch"; then exit 0; fi
          title="Take the trusted root of Sigstore's crates $version"
          body="The bundled root warns after 90 days, and these crates embed a newer one."
          git switch --create "$branch"
          git -c user.name=git-trust -c user.email=git-trust@example.com commit -m "$title" -m "$body"
          git push origin "$branch"
          gh pr create --head "$branch" --title "$title" --body "$body The result of cargo test: $TESTS."
