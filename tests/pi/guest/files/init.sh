#!/busybox sh
# shellcheck shell=sh disable=SC2154
# The initial file system's only program. `target` comes from the kernel's command line.
set -e
/busybox mkdir -p /dev /root
/busybox mount -t devtmpfs dev /dev
for module in /modules/*.ko; do /busybox insmod "$module" || true; done # some need a processor feature
until [ -e /dev/vda ] && [ -e /dev/hvc0 ]; do /busybox sleep 0.1; done
exec </dev/hvc0 >/dev/hvc0 2>&1
/busybox mount -t ext4 /dev/vda /root
/busybox mount --move /dev /root/dev
exec /busybox switch_root /root "$target"
