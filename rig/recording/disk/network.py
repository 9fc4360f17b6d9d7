"""Whether a file lies on a network drive."""

from contextlib import suppress
from pathlib import Path

_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "afp", "9p", "ceph", "davfs", "webdav")
_NETWORK_FUSE = ("fuse.sshfs", "fuse.gvfsd", "fuse.rclone", "fuse.glusterfs")


def on_network(path: Path) -> bool:
    import psutil

    name = str(path).upper().replace("\\\\?\\UNC", "\\")
    if name.startswith("\\\\") and not name.startswith(("\\\\?\\", "\\\\.\\")):
        return True
    with suppress(OSError):
        real = path.resolve()  # on Windows, a mapped drive becomes its share
        if real.drive.startswith("\\\\") and not real.drive.endswith(":"):
            return True
        mounts = [m for m in psutil.disk_partitions(all=True) if real.is_relative_to(m.mountpoint)]
        if mounts:
            mount = max(reversed(mounts), key=lambda m: len(m.mountpoint))
            remote = mount.fstype.lower().startswith(_NETWORK_FILE_SYSTEMS + _NETWORK_FUSE)
            return remote or "remote" in mount.opts.split(",")
    return False
