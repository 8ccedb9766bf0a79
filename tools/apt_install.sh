#!/usr/bin/env bash
# Install those of the named Debian packages that are missing.
set -euo pipefail
if ! command -v dpkg-query >/dev/null; then
  echo "This is not Debian. Make sure that you have the equivalents of: $*" >&2
  exit 0
fi
missing=()
for package in "$@"; do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
echo "Installing from apt: ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq || echo "Some package lists could not be updated; trying with the rest." >&2
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
