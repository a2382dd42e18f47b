#!/usr/bin/env bash
# Moves the project to the newest Sigstore crates if they embed a fresher trusted root, and records
# that root's date and digest. Otherwise it changes nothing. Run it from the top of the project.
set -euo pipefail
source_file=src/signing/root.rs
page=book/src/sigstore.md

fail() {
  echo "::error::$1"
  exit 1
}

# A warning two weeks before users get one leaves time to ask Sigstore for a release.
keep() {
  echo "$1 The bundled root stays that of $old_date."
  age=$((($(date -u +%s) - $(date -u -d "$old_date" +%s)) / 86400))
  if [ "$age" -ge 76 ]; then
    echo "::warning::The bundled root is $age days old, and no crate has a newer one. Users are warned from day 90."
  fi
  exit 0
}

read -r year month day < <(sed -nE 's/^pub const BUNDLED_ON: Date = date\(([0-9]+), ([0-9]+), ([0-9]+)\);$/\1 \2 \3/p' "$source_file") ||
  fail "$source_file has no BUNDLED_ON in the expected form. Update this script."
old_date=$(printf '%04d-%02d-%02d' "$year" "$month" "$day")
old_digest=$(sed -nE 's/.*\("([0-9a-f]{12})", date\(.*/\1/p' "$source_file")
old_version=$(sed -n '/^name = "sigstore-trust-root"$/{n;s/^version = "\(.*\)"$/\1/p;}' Cargo.lock)
[ -n "$old_digest" ] || fail "$source_file has no test of the root's digest. Update this script."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Inside a project, `cargo info` describes the locked version and not the newest.
version=$(cd "$work" && cargo info --color never sigstore-trust-root | sed -n 's/^version: \([^ ]*\).*/\1/p')
[[ $version =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]] || fail "cargo info named no released version of sigstore-trust-root."
[ "$version" != "$old_version" ] || keep "sigstore-trust-root $version is the newest."

# `cargo info` has unpacked the crate.
crates=("${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"sigstore-trust-root-$version")
root=${crates[0]}/src/trusted_root.json
[ -f "$root" ] || fail "sigstore-trust-root $version has no src/trusted_root.json. Upgrade by hand, and update this script."
digest=$(sha256sum <"$root" | cut -c1-12)
# A release that only changes code does not make the root any younger.
new_date=$(awk '/^## /{ date = $NF } /refresh embedded TUF data/{ print date; exit }' "${crates[0]}/CHANGELOG.md")
[[ $new_date =~ ^[0-9]{4}-[0-9]{2}-[0-9]{2}$ ]] ||
  fail "The changelog of sigstore-trust-root $version dates no refresh of its root. Upgrade by hand."
if [[ ! $new_date > $old_date ]]; then
  [ "$digest" = "$old_digest" ] ||
    fail "sigstore-trust-root $version has another root, and its changelog does not say since when. Upgrade by hand."
  keep "sigstore-trust-root $version has not refreshed its root."
fi

# Sigstore releases its crates together, under one version.
sed -i -E "s/^(sigstore-[a-z-]+ = \{ version = \")[^\"]+/\1$version/" Cargo.toml
cargo update --package sigstore-trust-root
grep -A1 -x 'name = "sigstore-trust-root"' Cargo.lock | grep -qxF "version = \"$version\"" ||
  fail "Cargo did not lock sigstore-trust-root $version. Upgrade by hand."

IFS=- read -r new_year new_month new_day <<<"$new_date"
sed -i -e "s/date($year, $month, $day)/date($new_year, ${new_month#0}, ${new_day#0})/" \
  -e "s/\"$old_digest\"/\"$digest\"/" "$source_file"
sed -i "s/$old_date/$new_date/" "$page"
echo "The bundled root is now that of $new_date, from sigstore-trust-root $version."
