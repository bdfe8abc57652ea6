#!/bin/sh
# Usage: backported_ngspice.sh FOLDER
#
# Leaves FOLDER/ngspice, the version in Debian's backports, which can load compiled Verilog-A. Put FOLDER first on
# PATH to use it. The system keeps its own ngspice and its apt sources, and gains only libraries that it lacks.
set -eu

mkdir -p "${1:?name the folder to put ngspice in}"
folder=$(cd "$1" && pwd)
[ -x "$folder/ngspice" ] && exit 0

as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)

# Backports lie on the mirror that this machine gets its release from.
$as_root apt-get update -qq
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Origin: Debian" "Codename: $release" | head -n 1)
if [ -z "$mirror" ]; then
    echo "This is not Debian, so install an ngspice with OSDI from your own system's packages." >&2
    exit 1
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/indexes/partial"
echo "deb $mirror $release-backports main" >"$work/backports.list"
cat >"$work/apt.conf" <<END
Dir::Etc { SourceList "$work/backports.list"; SourceParts "-"; };
Dir::State::Lists "$work/indexes";
Dir::Cache "$work";
APT::Sandbox::User "$(id -un)";
END
apt-get -qq -c "$work/apt.conf" update
(cd "$work" && apt-get -qq -c apt.conf -t "$release-backports" download ngspice)

$as_root env DEBIAN_FRONTEND=noninteractive apt-get satisfy -y -qq --no-install-recommends \
    "$(dpkg-deb --field "$work"/ngspice_*.deb Depends)" >/dev/null
dpkg-deb --extract "$work"/ngspice_*.deb "$folder/package"

# As packaged, its start-up file would load the code models of the system's version.
scripts=$folder/package/usr/share/ngspice/scripts
sed -i -E "s|(codemodel +)/|\1$folder/package/|" "$scripts/spinit"
cat >"$folder/ngspice" <<END
#!/bin/sh
export SPICE_SCRIPTS='$scripts'
exec '$folder/package/usr/bin/ngspice' "\$@"
END
chmod +x "$folder/ngspice"
