# SPDX-License-Identifier: GPL-2.0-only
"""From nothing to an outside driver that allocates, by each route."""

import re
import shutil

import pytest

from tests.support import copy_of_checkout, new_folder
from tools.harness import debian, guest, host, kernels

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


@pytest.fixture
def root(tmp_path):
    """A scratch root with DKMS and a compiler, but no kernel yet."""
    debian.own()
    base = debian.root("dkms", debian.own_release(), BASE_PACKAGES)
    host.run(["cp", "-a", base, tmp_path / "root"])
    return tmp_path / "root"


def add_kernel(root, kernel):
    # Unpacked headers name their own path, so they keep it in the root.
    headers = kernel.kdir.parents[1]
    shutil.copytree(headers, root / headers.relative_to("/"),
                    symlinks=True)
    modules = root / "lib/modules" / kernel.release
    modules.mkdir(parents=True)
    (modules / "build").symlink_to(kernel.kdir)
    (modules / "modules.dep").touch()
    (root / f"boot/config-{kernel.release}").touch()


def inside(root, script):
    return host.run(
        [*debian.inside(root), "env", "-i",
         "PATH=/usr/sbin:/usr/bin", "sh", "-ec", script],
        doing="In the scratch root: " + script.strip().splitlines()[0])


def allocates_in_a_guest(root, kernel):
    files = new_folder(root.parent)
    guest.add_program(files, "/usr/sbin/modprobe")
    modules = f"lib/modules/{kernel.release}"
    shutil.copytree(root / modules, files / modules, symlinks=True)
    stats = dict(map(str.split, guest.boot(kernel, MODPROBE, [files])))
    assert int(stats["capacity"]) == 2 * 1024 * 1024 - 32
    assert int(stats["allocs"]) > 0


def build_log(root, kernel):
    log, = root.glob(f"var/lib/dkms/halffit/{version()}/{kernel.release}"
                     "/*/log/make.log")
    return log.read_text()


def leftovers(root):
    return sorted(path.name for path in
                  (root / "lib/modules").rglob("halffit*"))


@pytest.mark.kernels
def test_package_through_dkms(root):
    host.need("lintian")
    host.run(["make", "deb"], doing="Building the package")
    package, = host.BUILD.glob("halffit-dkms_*.deb")
    host.run(["lintian", "--allow-root", "--fail-on", "error,warning",
              package], doing="Running lintian")

    shutil.copy(package, root / "halffit.deb")
    first, second = kernels.stock("6.12"), kernels.stock("6.12-rt")
    add_kernel(root, first)
    inside(root, f"""dpkg -i /halffit.deb
        cp -r /usr/share/doc/halffit-dkms/examples \
            /usr/src/halffit-sample-1.0
        dkms install halffit-sample/1.0 -k {first.release}""")
    allocates_in_a_guest(root, first)

    # A kernel that comes later gets both, in the right order, and with the
    # options of the manual's file.
    (root / "etc/dkms/halffit.conf").write_text(
        'MAKE[0]+=" CONFIG_HALFFIT_MMAP=n"\n')
    add_kernel(root, second)
    inside(root, f"dkms autoinstall -k {second.release}")
    allocates_in_a_guest(root, second)
    assert "CONFIG_HALFFIT_MMAP" not in build_log(root, first)
    assert "CONFIG_HALFFIT_MMAP=n modules" in build_log(root, second)

    # For another root, nothing is written to this one.
    inside(root, f"""
        dkms uninstall halffit/{version()} -k {second.release}
        mkdir -p /other/{second.release}
        dkms install halffit/{version()} -k {second.release} \
            --installtree /other --no-depmod
        test -e /other/{second.release}/halffit/halffit.h
        test ! -e /lib/modules/{second.release}/halffit/halffit.h""")

    inside(root, """dkms remove halffit-sample/1.0 --all
        dpkg --purge halffit-dkms""")
    assert leftovers(root) == []


@pytest.mark.slow
def test_clone_and_make_install(root):
    host.need("git")
    kernel = kernels.stock("6.12-rt")
    add_kernel(root, kernel)
    host.run(["git", "clone", host.ROOT.as_uri(), root / "halffit"])
    info = inside(root, f"""export KVER={kernel.release}
        make -C /halffit -j2 install
        mv /halffit /gone
        cp -r /gone/samples /driver
        make -C /driver modules modules_install
        depmod $KVER
        modinfo -k $KVER halffit""")
    for line in ("version: +1", "description: +Half", "parm: +debug:Give",
                 "parm: +pool_size:What", "parm: +max_bytes:Let",
                 "parm: +max_regions:Or", "parm: +shrink:With"):
        assert re.search(f"(?m)^{line}", info)
    headers = root / "lib/modules" / kernel.release / "halffit"
    for header in ("halffit.h", "halffit_dma_pool.h"):
        assert (headers / header).is_file()
    assert host.run(["git", "status", "--short"], cwd=root / "gone") == ""
    allocates_in_a_guest(root, kernel)

    inside(root, f"make -C /gone uninstall KVER={kernel.release}")
    assert [name.split(".")[0] for name in leftovers(root)] == [
        "halffit_edu", "halffit_sample"]


@pytest.mark.kernels
def test_demo():
    shown = host.run(["make", "demo"])
    for pool in ("sample", "default"):
        assert re.search(rf"{pool}/stats(\n.+)*\nallocs [1-9]", shown)
    assert re.search(r"sample/classes\n +size +count", shown)
    before, after = re.findall(r"# grep region .*\nregions (\d+)", shown)
    assert int(before) < int(after)


@pytest.mark.kernels
def test_versions_agree():
    versions = {re.search(pattern, (host.ROOT / file).read_text())[1]
                for file, pattern in (
                    ("halffit.c", r'MODULE_VERSION\("(.*)"'),
                    ("dkms.conf", r'PACKAGE_VERSION="(.*)"'),
                    ("debian/changelog", r"\((.*?)\)"))}
    assert len(versions) == 1, versions


@pytest.mark.slow
@pytest.mark.alone
def test_the_readme_s_commands_in_a_new_root(tmp_path):
    root = tmp_path / "root"
    host.run(["cp", "-a", debian.root("readme", "trixie", ["make"]), root])
    shutil.move(copy_of_checkout(tmp_path), root)
    for target in ("demo", "test"):
        output = host.run([*debian.inside(root, network=True), "make",
                           "-C", "/halffit", target],
                          doing=f"make {target} on Debian 13")
    assert re.search(r"(?m)^[1-9]\d* passed, 0 failed", output)
