#!/usr/bin/env bash
# Install or upgrade ingotcool on a chamber's PC. It may be run again at any time, and keeps settings and records.
set -euo pipefail
umask 022

usage() {
  cat <<'END'
Usage: install.sh [--wheels DIR] [--root DIR] [CHAMBER]...

  CHAMBER       Make a user and a settings file for it, if it has none yet.
  --wheels DIR  Install from this folder, which `make wheels` fills, with no network.
                Without it, this checkout is installed with its pinned dependencies.
  --root DIR    Try it out under DIR. No user is made and no service is touched.

PYTHON names the interpreter, by default python3.

Example: sudo deploy/install.sh north south
END
}

fail() { echo "install.sh: $*" >&2; exit 2; }

here=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-python3} wheels='' root='' chambers=()
while (($#)); do
  case $1 in
    -h | --help) usage; exit ;;
    --wheels | --root)
      [ -d "${2:-}" ] || fail "$1 needs a folder that exists."
      declare "${1#--}=$(cd "$2" && pwd)"
      shift ;;
    *)
      # It becomes part of a user's name, which may have 32 letters.
      [[ $1 =~ ^[a-z0-9][a-z0-9_-]{0,21}$ ]] || fail "'$1' is no chamber's name: use up to 22 of a-z, 0-9, - and _."
      chambers+=("$1") ;;
  esac
  shift
done
home=$root/opt/ingotcool settings=$root/etc/ingotcool

[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it as root."
[ -n "$root" ] || command -v systemctl >/dev/null || fail "this system has no systemd."
"$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
  fail "Python 3.11 or later with venv is needed (Debian: python3-venv). Name another with PYTHON=..."
if [ -n "$wheels" ]; then
  compgen -G "$wheels/ingotcool-*.whl" >/dev/null || fail "$wheels holds no wheel of ingotcool."
else
  [ -f "$here/../pyproject.toml" ] || fail "this is no checkout, so give --wheels."
fi

# A release is built beside the one in use, which stays in use unless all goes well.
mkdir -p "$home/releases" "$settings" "$root/usr/local/bin" "$root/etc/systemd/system"
exec 9>"$home/lock"
flock -n 9 || fail "another install is running."
release=$(mktemp -d "$home/releases/$(date -u +%Y%m%d-%H%M%S).XXX")
trap 'rm -rf "$release"; echo "install.sh: nothing was changed." >&2' EXIT
chmod 755 "$release"
"$python" -m venv "$release"
pip=("$release/bin/pip" --quiet --disable-pip-version-check)
if [ -n "$wheels" ]; then
  "${pip[@]}" install --no-index --find-links "$wheels" ingotcool
else
  "${pip[@]}" install --require-hashes -r "$here/../requirements.txt"
  mkdir "$release/source" # a build leaves files behind, which in the checkout would be root's
  cp -r "$here"/../{pyproject.toml,README.md,config,controller,model,sim_plant} "$release/source"
  "${pip[@]}" install --no-deps --no-build-isolation "$release/source"
  rm -r "$release/source"
fi
version=$("$release/bin/ingotcool" --version)

[ -n "$root" ] || runuser -u nobody -- "$release/bin/python" -I -c '' ||
  fail "only root can run $python. Name one outside any home folder with PYTHON=..."
for file in "$settings"/*.toml; do
  # Each chamber has a state folder. Other files here, such as calibrations, are no settings.
  [ -d "$root/var/lib/ingotcool/$(basename "$file" .toml)" ] || continue
  "$release/bin/ingotcool" check "$file" >/dev/null || fail "$version refuses $file. Mend it, and try again."
done

previous=$(readlink "$home/current" || true)
trap - EXIT
ln -sfn "$release" "$home/next"
mv -T "$home/next" "$home/current"
ln -sfn "$home/current/bin/ingotcool" "$root/usr/local/bin/ingotcool"
install -m 644 "$here/ingotcool@.service" "$root/etc/systemd/system/"
echo "Installed $version."

for chamber in "${chambers[@]}"; do
  state=$root/var/lib/ingotcool/$chamber
  mkdir -p "$state"
  chmod 750 "$state"
  if [ -z "$root" ]; then
    id "ingotcool-$chamber" >/dev/null 2>&1 ||
      useradd --system --user-group --home-dir /nonexistent --shell /usr/sbin/nologin "ingotcool-$chamber"
    chown "ingotcool-$chamber:" "$state"
  fi
  [ -e "$settings/$chamber.env" ] ||
    (umask 077; echo "# Secrets that $chamber.toml names, as NAME=value." >"$settings/$chamber.env")
  if [ ! -e "$settings/$chamber.toml" ]; then
    "$release/bin/ingotcool" init "$settings/$chamber.toml"
    echo "When that passes: systemctl enable --now ingotcool@$chamber"
  fi
done

if [ -z "$root" ] && [ -d /run/systemd/system ]; then
  systemctl daemon-reload
  systemctl try-restart 'ingotcool@*.service' # a batch in progress is resumed
fi
for old in "$home"/releases/*; do
  [ "$old" = "$release" ] || [ "$old" = "$previous" ] || rm -rf "$old"
done
