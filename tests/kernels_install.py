# SPDX-License-Identifier: GPL-2.0-only
"""From nothing to an outside driver that allocates, by each route."""

import re
import shutil
import unittest

from tools.harness import debian, guest, host, kernels

from .support import scratch_folder

BASE_PACKAGES = ("dkms", "gcc", "libc6-dev", "libelf1", "libssl3", "make",
                 "pahole", "xz-utils")

MODPROBE = """
mkdir -p /etc/modprobe.d
echo 'options halffit pool_size=2M' >/etc/modprobe.d/halffit.conf
/usr/sbin/modprobe halffit_sample
sleep 1
cat /sys/kernel/debug/halffit/default/stats
/usr/sbin/modprobe -r halffit_sample
[ ! -e /sys/module/halffit ]
"""


def version():
    return re.search(r'PACKAGE_VERSION="(.*)"',
                     (host.ROOT / "dkms.conf").read_text())[1]


class Routes(unittest.TestCase):
    def make_root(self, *names):
        debian.own()
        base = debian.root("dkms", debian.own_release(), BASE_PACKAGES)
        self.root = scratch_folder(self) / "root"
        host.run(["cp", "-a", base, self.root])
        for kernel in map(kernels.stock, names):
            self.add_kernel(kernel)

    def add_kernel(self, kernel):
        # Unpacked headers name their own path, so they keep it in the root.
        headers = kernel.kdir.parents[1]
        shutil.copytree(headers, self.root / headers.relative_to("/"),
                        symlinks=True)
        modules = self.root / "lib/modules" / kernel.release
        modules.mkdir(parents=True)
        (modules / "build").symlink_to(kernel.kdir)
        (modules / "modules.dep").touch()
        (self.root / f"boot/config-{kernel.release}").touch()

    def inside(self, script):
        return host.run(
            [*debian.inside(self.root), "env", "-i",
             "PATH=/usr/sbin:/usr/bin", "sh", "-ec", script],
            doing="In the scratch root: " + script.strip().splitlines()[0])

    def allocates_in_a_guest(self, kernel):
        files = scratch_folder(self)
        guest.add_program(files, "/usr/sbin/modprobe")
        modules = f"lib/modules/{kernel.release}"
        shutil.copytree(self.root / modules, files / modules, symlinks=True)
        stats = dict(map(str.split, guest.boot(kernel, MODPROBE, [files])))
        self.assertEqual(int(stats["capacity"]), 2 * 1024 * 1024 - 32)
        self.assertGreater(int(stats["allocs"]), 0)

    def leftovers(self):
        return sorted(path.name for path in
                      (self.root / "lib/modules").rglob("halffit*"))

    def test_package_through_dkms(self):
        host.need("lintian")
        host.run(["make", "deb"], doing="Building the package")
        package, = host.BUILD.glob("halffit-dkms_*.deb")
        host.run(["lintian", "--allow-root", "--fail-on", "error,warning",
                  package], doing="Running lintian")

        self.make_root("6.12")
        shutil.copy(package, self.root / "halffit.deb")
        first, second = kernels.stock("6.12"), kernels.stock("6.12-rt")
        self.inside(f"""dpkg -i /halffit.deb
            cp -r /usr/share/doc/halffit-dkms/examples \
                /usr/src/halffit-sample-1.0
            dkms install halffit-sample/1.0 -k {first.release}""")
        self.allocates_in_a_guest(first)

        # A kernel that comes later gets both, in the right order.
        self.add_kernel(second)
        self.inside(f"dkms autoinstall -k {second.release}")
        self.allocates_in_a_guest(second)

        # For another root, nothing is written to this one.
        self.inside(f"""dkms uninstall halffit/{version()} -k {second.release}
            mkdir -p /other/{second.release}
            dkms install halffit/{version()} -k {second.release} \
                --installtree /other --no-depmod
            test -e /other/{second.release}/halffit/halffit.h
            test ! -e /lib/modules/{second.release}/halffit/halffit.h""")

        self.inside("""dkms remove halffit-sample/1.0 --all
            dpkg --purge halffit-dkms""")
        self.assertEqual(self.leftovers(), [])

    def test_clone_and_make_install(self):
        host.need("git")
        kernel = kernels.stock("6.12-rt")
        self.make_root(kernel.name)
        host.run(["git", "clone", host.ROOT.as_uri(), self.root / "halffit"])
        info = self.inside(f"""export KVER={kernel.release}
            make -C /halffit -j2 install
            mv /halffit /gone
            cp -r /gone/samples /driver
            make -C /driver modules modules_install
            depmod $KVER
            modinfo -k $KVER halffit""")
        for line in ("version: +1", "description: +Half", "parm: +debug:Give",
                     "parm: +pool_size:What", "parm: +max_bytes:Let",
                     "parm: +max_regions:Or"):
            self.assertRegex(info, f"(?m)^{line}")
        self.assertEqual(
            host.run(["git", "status", "--short"], cwd=self.root / "gone"), "")
        self.allocates_in_a_guest(kernel)

        self.inside(f"make -C /gone uninstall KVER={kernel.release}")
        self.assertEqual([name.split(".")[0] for name in self.leftovers()],
                         ["halffit_edu", "halffit_sample"])


class Make(unittest.TestCase):
    def test_demo(self):
        shown = host.run(["make", "demo"])
        for pool in ("sample", "default"):
            self.assertRegex(shown, rf"{pool}/stats(\n.+)*\nallocs [1-9]")
        self.assertRegex(shown, r"sample/classes\n +size +count")
        before, after = re.findall(r"# grep region .*\nregions (\d+)", shown)
        self.assertLess(int(before), int(after))

    def test_versions_agree(self):
        versions = {re.search(pattern, (host.ROOT / file).read_text())[1]
                    for file, pattern in (
                        ("halffit.c", r'MODULE_VERSION\("(.*)"'),
                        ("dkms.conf", r'PACKAGE_VERSION="(.*)"'),
                        ("debian/changelog", r"\((.*?)\)"))}
        self.assertEqual(len(versions), 1, versions)
