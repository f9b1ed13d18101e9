#!/bin/sh
# Installs the Debian packages named, if they are missing. Where it cannot, it says what to type and carries on.

if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu. If anything fails, install your system's equivalents of: $*"
    echo "  Fedora: sudo dnf install portaudio mesa-libEGL mesa-libGL mesa-libGLU mesa-dri-drivers espeak-ng"
    echo "  Arch:   sudo pacman -S portaudio mesa glu espeak-ng"
    exit 0
fi

missing=
for package in "$@"; do
    # Newer releases have renamed some libraries with a t64 suffix.
    dpkg-query -W -f '${Status}\n' "$package" "${package}t64" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=
if [ "$(id -u)" != 0 ]; then
    as_root="sudo"
    [ -t 0 ] || as_root="sudo -n"
fi
echo "Installing:$missing"
# shellcheck disable=SC2086
{
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
} || echo "That did not work. Type: sudo apt-get install$missing"
