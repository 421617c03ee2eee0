#!/usr/bin/env bash
# Installs or upgrades the service from this checkout. It is safe to run again.
set -euo pipefail

usage() {
    cat <<'TEXT'
usage: sudo systemd/install.sh [--lidar MODEL] [--airframe NAME] [--id N] [--key FILE] [--root DIR] [--keep-program]

  --lidar, --airframe, --id   passed to `companion init` if there is no configuration yet
  --key FILE                  the fleet's key; without it, a new one is made if there is none yet
  --root DIR                  put the files under DIR and leave the running system alone
  --keep-program              leave /opt/companion as it is

An existing configuration or key is never changed, and a running service is never restarted.
TEXT
}

fail() {
    echo "error: $1" >&2
    exit 2
}

here=$(cd "$(dirname "$0")" && pwd)
root="" key="" keep_program=false init_options=()
while (($#)); do
    case $1 in
    --keep-program) keep_program=true ;;
    --lidar | --airframe | --id | --key | --root)
        [[ -n ${2:-} ]] || fail "$1 needs a value"
        case $1 in
        --root) root=$(realpath -m "$2") ;;
        --key) key=$2 ;;
        *) init_options+=("$1" "$2") ;;
        esac
        shift
        ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && fail "unknown option $1" ;;
    esac
    shift
done

program=$root/opt/companion
config=$root/etc/companion/companion.yaml
installed_key=$root/etc/companion/fleet.key

[[ -n $root || $EUID -eq 0 ]] || fail "run it with sudo, or try it out with --root DIR"
if [[ -n $key ]]; then
    [[ -f $key && -r $key ]] || fail "cannot read the key $key"
    grep -qE '^[0-9a-fA-F]{64}[[:space:]]*$' "$key" || fail "$key is not a fleet key; \`companion keygen\` makes one"
    [[ ! -e $installed_key ]] || cmp -s "$key" "$installed_key" || fail "$installed_key is another key; move it away first"
fi

umask 022
if ! $keep_program; then
    if [[ -z $root ]] && systemctl is-active --quiet companion; then
        fail "the service is running; land, then stop it with \`sudo systemctl stop companion\`"
    fi
    python=${PYTHON:-python3}
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "$python is not Python 3.11 or newer"
    [[ -x $program/bin/pip ]] || "$python" -m venv "$program" || fail "install the package python3-venv"
    "$program/bin/python" -m pip install --quiet "$here/.."
fi
[[ -x $program/bin/companion ]] || fail "$program holds no program; leave out --keep-program"

mkdir -p "$root/etc/companion" "$root/usr/local/bin" "$root/etc/systemd/system/multi-user.target.wants"
if [[ ! -e $config ]]; then
    "$program/bin/companion" init "$config" --log-directory /var/lib/companion/logs "${init_options[@]}" >/dev/null
elif ((${#init_options[@]})); then
    echo "Kept $config, so these options had no effect: ${init_options[*]}"
fi
if [[ ! -e $installed_key && -n $key ]]; then
    install -m 600 "$key" "$installed_key"
elif [[ ! -e $installed_key ]]; then
    "$program/bin/companion" keygen "$installed_key" >/dev/null
    echo "Made a new fleet key, $installed_key. The console and the other vehicles need a copy."
fi

install -D -m 644 "$here/companion.service" "$root/etc/systemd/system/companion.service"
install -D -m 644 -t "$root/etc/udev/rules.d" "$here/70-rplidar.rules" "$here/70-ldlidar.rules"
install -D -m 644 "$here/sysusers.conf" "$root/etc/sysusers.d/companion.conf"
install -D -m 644 "$here/tmpfiles.conf" "$root/etc/tmpfiles.d/companion.conf"
ln -sfn /opt/companion/bin/companion "$root/usr/local/bin/companion"
ln -sfn ../companion.service "$root/etc/systemd/system/multi-user.target.wants/companion.service"

if [[ -z $root ]]; then
    systemd-sysusers /etc/sysusers.d/companion.conf
    systemd-tmpfiles --create /etc/tmpfiles.d/companion.conf
    udevadm control --reload
    udevadm trigger --subsystem-match=tty
    systemctl daemon-reload
fi

cat <<TEXT
Installed. The service starts at every boot. Next:
  sudo nano $config
  sudo -u companion companion check $config
  sudo systemctl start companion
TEXT
