#!/bin/sh
# Installs each named system tool that is missing, with apt or Homebrew, and says so first.

present() {
    case $1 in
    libngspice) ls /usr/lib/*/libngspice.so /usr/lib*/libngspice.so /usr/local/lib/libngspice.* \
        /opt/homebrew/lib/libngspice.* 2>/dev/null | grep -q . ;;
    chromium) command -v chromium || command -v chromium-browser || command -v google-chrome ;;
    venv) python3 -c "import ensurepip" ;;
    *) command -v "$1" ;;
    esac >/dev/null 2>&1
}

for tool in "$@"; do
    present "$tool" && continue
    if command -v apt-get >/dev/null 2>&1; then
        case $tool in
        ngspice | libngspice) packages="ngspice libngspice0-dev" ;;
        venv) packages=python3-venv ;;
        ld) packages=binutils ;;
        *) packages=$tool ;;
        esac
        as_root=
        [ "$(id -u)" = 0 ] || as_root=sudo
        echo "$tool is missing. Installing it with: $as_root apt-get install $packages"
        # shellcheck disable=SC2086
        $as_root apt-get update -qq && $as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends $packages >/dev/null
    elif command -v brew >/dev/null 2>&1; then
        echo "$tool is missing. Installing it with: brew install $tool"
        brew install "$tool"
    fi
    present "$tool" || {
        echo "$tool is missing and could not be installed." >&2
        exit 1
    }
done
