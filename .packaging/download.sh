#!/usr/bin/env bash
# download.sh RELEASES FOLDER [SHA256...]
#
# Puts into FOLDER the released binary of this checkout's version, for this machine. RELEASES is the
# address below which each tag has its files. The archive must have the SHA-256 that the release
# lists, and one of those that are given, if any are.
#
# Exits 0 if it did, 4 if there is no such binary, and 1 on any other failure.
set -euo pipefail
releases=${1%/} folder=$2
shift 2

none() {
  echo "git-trust: $1" >&2
  exit 4
}

fail() {
  echo "git-trust: $1" >&2
  exit 1
}

# Returns 1 if the release has no such file. A server that is down is no reason to compile.
get() {
  local status
  status=$(curl --silent --show-error --location --proto '=https,http' --proto-redir '=https' --retry 2 \
    --connect-timeout 20 --max-time 300 --max-filesize 200M --output "$work/$1" --write-out '%{http_code}' \
    --url "$releases/v$version/$1") || fail "cannot download $1 of release v$version; try again"
  case $status in
    200) ;;
    404) return 1 ;;
    *) fail "the server answered $status for $1 of release v$version; try again" ;;
  esac
}

program=git-trust
case "$(uname -s) $(uname -m)" in
  "Linux x86_64") target=x86_64-unknown-linux-gnu ;;
  "Linux aarch64") target=aarch64-unknown-linux-gnu ;;
  "Darwin x86_64") target=x86_64-apple-darwin ;;
  "Darwin arm64") target=aarch64-apple-darwin ;;
  MINGW*" x86_64" | MSYS*" x86_64") target=x86_64-pc-windows-msvc program=git-trust.exe ;;
  *) none "no binary is released for $(uname -sm)" ;;
esac
version=$(sed -n '/^version = /{s/^version = "\(.*\)".*/\1/p;q;}' "$(dirname "$0")/../Cargo.toml")
archive=git-trust-$target.tar.gz

# Beside its destination, so that the binary arrives whole or not at all.
mkdir -p "$folder"
work=$(mktemp -d "$folder/.download-XXXXXX")
trap 'rm -rf "$work"' EXIT

get SHA256SUMS || none "there is no release v$version"
grep -Eq '^[0-9a-f]{64} [ *]' "$work/SHA256SUMS" || fail "SHA256SUMS of release v$version holds no checksums"
listed=$(awk -v name="$archive" '$2 == name || $2 == "*" name { print $1 }' "$work/SHA256SUMS")
[ -n "$listed" ] || none "release v$version has no binary for $target"
get "$archive" || fail "release v$version lists $archive, and does not have it"

if command -v sha256sum >/dev/null; then
  found=$(sha256sum <"$work/$archive")
else
  found=$(shasum -a 256 <"$work/$archive")
fi
found=${found%% *}
[ "$found" = "$listed" ] || fail "$archive has the SHA-256 $found, which is not the one that release v$version lists. It was not run."
if [ "$#" -gt 0 ] && [[ " $* " != *" $found "* ]]; then
  fail "$archive has the SHA-256 $found, which is none of those that you gave. It was not run."
fi

tar -xzOf - "git-trust-$target/bin/$program" <"$work/$archive" >"$work/$program" || fail "$archive holds no $program"
chmod +x "$work/$program"
stated=$("$work/$program" --version) || none "the released binary does not run here; it may need a newer glibc"
[ "$stated" = "git-trust $version" ] || fail "release v$version holds the binary of another version"
mv -f "$work/$program" "$folder/$program"
