#!/bin/bash
# adapter.bash plug VENDOR PRODUCT | unplug
# A USB serial adapter made of the kernel's own gadget and virtual host controller, with the host's lidar behind it.
# udev sees a real USB device with these ids. It speaks CDC ACM, so the driver of the CP210x is kept from claiming it.
set -eu
gadget=/sys/kernel/config/usb_gadget/adapter
if [[ $1 == unplug ]]; then
    systemctl stop adapter
    echo >$gadget/UDC
else
    echo 'blacklist cp210x' >/etc/modprobe.d/adapter.conf
    udevadm control --reload
    modprobe --all dummy_hcd libcomposite
    mountpoint --quiet /sys/kernel/config || mount -t configfs none /sys/kernel/config
    mkdir -p $gadget/{configs/c.1,functions/acm.0}
    [[ -e $gadget/configs/c.1/acm.0 ]] || ln -s $gadget/functions/acm.0 $gadget/configs/c.1
    echo "0x$2" >$gadget/idVendor
    echo "0x$3" >$gadget/idProduct
    echo dummy_udc.0 >$gadget/UDC
    until [[ -e /dev/ttyACM0 ]]; do sleep 0.2; done
    systemd-run --quiet --collect --unit=adapter --nice=-15 socat /dev/ttyGS0,rawer /dev/virtio-ports/lidar
fi
udevadm settle
