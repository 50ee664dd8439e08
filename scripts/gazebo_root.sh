#!/usr/bin/env bash
# Make Gazebo Classic 11 available: do nothing if gzserver is on PATH, else build a Debian 11 root
# folder for it (about 3 minutes and 2.2 GB), where dps_ros looks by default.
set -euo pipefail

if [ -z "${DPS_GAZEBO_ROOT:-}" ] && command -v gzserver >/dev/null; then
  exit 0
fi
root=${DPS_GAZEBO_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/dps_ros/gazebo-root}
[ ! -e "$root/usr/bin/gzserver" ] || exit 0
if [ -e "$root" ]; then
  echo "$root exists but holds no Gazebo; remove it, or set DPS_GAZEBO_ROOT to another place." >&2
  exit 1
fi
if ! command -v apt-get >/dev/null; then
  echo "There is no gzserver on PATH, and no apt to build one with. Install Gazebo Classic 11." >&2
  exit 1
fi

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq mmdebstrap debian-archive-keyring

# The host's own Debian mirror. On Ubuntu there is none, and mmdebstrap takes its default.
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)

echo "Building Gazebo's root folder in $root"
mkdir -p "$(dirname "$root")"
draft=$(mktemp -d "$root.draft.XXXXXX")
"${as_root[@]}" mmdebstrap --variant=apt \
  --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
  --include=gazebo,gazebo-plugin-base,libgazebo-dev,g++,pkg-config,iproute2 \
  bullseye "$draft" ${mirror:+"deb $mirror bullseye main"}
"${as_root[@]}" chmod 755 "$draft"
mv "$draft" "$root"
