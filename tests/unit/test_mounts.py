import os

from hdr_worker.mounts import is_network_share

TABLE = """\
22 1 254:0 / / rw,relatime shared:1 - ext4 /dev/vda rw
40 22 0:51 / /mnt/scans rw,relatime shared:20 - nfs4 files:/scans rw,vers=4.2
41 22 0:52 / /mnt/branch\\040office rw - cifs //files/branch rw
"""


def test_shares_are_told_from_disks(tmp_path):
    (table := tmp_path / "mountinfo").write_text(TABLE)
    devices = [os.makedev(254, 0), os.makedev(0, 51), os.makedev(0, 52), os.makedev(0, 5)]
    assert [is_network_share(device, table) for device in devices] == [False, True, True, False]
