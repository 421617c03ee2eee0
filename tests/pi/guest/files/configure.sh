#!/bin/bash
# The guest's first boot: installs the unpacked packages properly, and adds a user like Raspberry Pi Imager's.
set -e
trap 'sync; echo u >/proc/sysrq-trigger; sleep 1; echo b >/proc/sysrq-trigger' EXIT
export PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive
mkdir -p /proc /var/lib/dpkg
mount -t proc proc /proc
touch /var/lib/dpkg/status
ln -sf mawk /usr/bin/awk
install_packages() { dpkg --force-depends --force-unsafe-io --force-confnew --install "$@"; }
# The scripts of the other packages need the users, the folders and the library that these provide.
for name in base-passwd base-files dpkg libc6; do install_packages /packages/"$name"_*.deb; done
dpkg --force-depends --force-unsafe-io --skip-same-version --unpack /packages/*.deb
dpkg --force-confnew --configure --pending
rm -r /packages /configure.sh

echo pi >/etc/hostname
echo '127.0.0.1 localhost pi' >/etc/hosts
useradd --create-home --shell /bin/bash --groups adm,dialout,sudo pi
chmod 700 /home/pi
echo 'pi ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/pi

# The second disk changes from run to run. It holds the wheels, the sources and the program that takes commands.
mkdir -p /media/kit
echo '/dev/vdb /media/kit ext4 ro 0 0' >/etc/fstab
printf '[global]\nno-index = true\nfind-links = /media/kit/wheels\n' >/etc/pip.conf
cat >/etc/systemd/system/agent.service <<'UNIT'
[Service]
ExecStart=/usr/bin/python3 /media/kit/files/agent.py
Restart=on-failure
RestartSec=1
[Install]
WantedBy=multi-user.target
UNIT
systemctl enable agent.service
systemctl mask serial-getty@.service getty@.service
echo 'All packages are configured'
