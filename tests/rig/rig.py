"""rig.py CACHE INITRAMFS FOLDER RECORDING: boots the guest with its devices, and does what its `rig` command asks."""

import ast
import functools
import glob
import os
import socket
import subprocess
import sys
import threading

from devices.ft232h import Ft232h
from devices.rtl2832 import Rtl2832
from devices.usbredir import Port

# Only a guest that has hung asks nothing for this long.
LONGEST_S = 600


class Bench:
    """The devices, in the order of their sockets. All start unplugged."""

    def __init__(self, recording):
        self.makers = {
            "rtl": lambda: Rtl2832(recording),
            "twin": lambda: Rtl2832(recording),
            "other": lambda: Ft232h("OTHER001"),
            "ftdi": lambda: Ft232h("FT000001"),
        }
        self.ports, self.status = {}, 1

    def connect(self, name):
        """Returns QEMU's end of a new port."""
        ours, theirs = socket.socketpair()
        self.ports[name] = Port(ours, self.makers[name]())
        threading.Thread(target=self.ports[name].serve, daemon=True).start()
        return theirs

    def obey(self, name, value=None):
        """`exit STATUS`, `renew`, `DEVICE.FIELD` to read a field, or `DEVICE.FIELD LITERAL` to set it."""
        if name == "exit":
            self.status = int(value)
        elif name == "renew":
            for device, port in self.ports.items():
                port.device = self.makers[device]()
        else:
            device, *path, field = name.split(".")
            owner = functools.reduce(getattr, path, self.ports[device].device)
            old = getattr(owner, field)
            if value is None:
                return old
            setattr(owner, field, ast.literal_eval(value))
        return ""

    def serve(self, link):
        for line in link.makefile():
            link.sendall(f"{self.obey(*line.strip().split(maxsplit=1))}\n".encode())


def qemu(cache, initramfs, folder, control, ends):
    root = f"{cache}/root"
    command = [f"{root}/usr/bin/qemu-system-x86_64", "-L", f"{root}/usr/share/qemu", "-L", f"{root}/usr/share/seabios"]
    command += ["-accel", "tcg", "-cpu", "Nehalem", "-m", "512", "-nodefaults", "-display", "none", "-no-reboot"]
    command += ["-kernel", glob.glob(f"{root}/boot/vmlinuz-*")[0], "-initrd", initramfs]
    command += ["-append", "console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off tsc=reliable"]
    command += [
        "-serial",
        "stdio",
        "-chardev",
        f"socket,id=control,fd={control.fileno()}",
        "-serial",
        "chardev:control",
    ]
    for tag, path in ("usr", "/usr"), ("cache", cache), ("rig", folder):
        command += ["-virtfs", f"local,path={path},mount_tag={tag},security_model=none,readonly=on,multidevs=remap"]
    command += ["-device", "qemu-xhci"]
    for number, (name, end) in enumerate(ends.items(), 1):
        command += ["-chardev", f"socket,id={name},fd={end.fileno()}"]
        command += ["-device", f"usb-redir,chardev={name},port={number}"]
    libraries = f"{root}/usr/lib/x86_64-linux-gnu"
    paths = {"LD_LIBRARY_PATH": f"{libraries}:{root}/lib/x86_64-linux-gnu", "QEMU_MODULE_DIR": f"{libraries}/qemu"}
    shared = [end.fileno() for end in (control, *ends.values())]
    return subprocess.Popen(command, env=os.environ | paths, pass_fds=shared, stdin=subprocess.DEVNULL)


def main(cache, initramfs, folder, recording):
    bench = Bench(recording)
    ours, theirs = socket.socketpair()
    guest = qemu(cache, initramfs, folder, theirs, {name: bench.connect(name) for name in bench.makers})
    theirs.close()
    ours.settimeout(LONGEST_S)
    try:
        bench.serve(ours)
    finally:
        guest.kill()
    return bench.status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
