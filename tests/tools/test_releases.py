# SPDX-License-Identifier: GPL-2.0-only
"""Which kernel the harness takes from an archive that is being updated."""

import hashlib

import pytest

from tools.harness import debian, host, releases

ARCH = debian.ARCHES[host.ARCH]


def headers(version):
    common = f"linux-headers-{version}-common"
    return {f"linux-headers-{version}-{ARCH}": common, common: ""}


def image(version, suffix=""):
    return {f"linux-image-{version}-{ARCH}{suffix}": ""}


def local_archive(folder, packages):
    """A local archive of {name: what it depends on}."""
    if not debian.present():
        pytest.skip("this needs apt")
    index = ""
    for name, depends in packages.items():
        control = (f"Package: {name}\nVersion: 1\nArchitecture: {ARCH}\n"
                   "Maintainer: halffit\nDescription: a test\n"
                   + f"Depends: {depends}\n" * bool(depends))
        (folder / name / "DEBIAN").mkdir(parents=True)
        (folder / name / "DEBIAN/control").write_text(control)
        (folder / name / name).touch()
        host.run(["dpkg-deb", "--build", folder / name])
        data = (folder / f"{name}.deb").read_bytes()
        index += (f"{control}Filename: ./{name}.deb\nSize: {len(data)}\n"
                  f"SHA256: {hashlib.sha256(data).hexdigest()}\n\n")
    (folder / "Packages").write_text(index)
    return debian.listed(f"deb [trusted=yes] copy:{folder} ./",
                         folder / "apt-test")


def fetched(parent, series, packages):
    archive = local_archive(parent / "archive", packages)
    folder = parent / "unpacked"
    folder.mkdir()
    archive.unpack(releases.kernel(archive, series, ARCH).packages, folder)
    return {file.name for file in folder.iterdir()}


def test_meta_package_and_signed_image_lag(tmp_path):
    wanted = headers("6.12.122+deb12") | image("6.12.122+deb12",
                                               "-unsigned")
    lagging = image("6.12.121+deb12") | {
        f"linux-headers-6.12-{ARCH}":
            f"linux-headers-6.12.121+deb12-{ARCH}"}
    assert fetched(tmp_path, "6.12", wanted | lagging) == set(wanted)


def test_releases_that_are_not_whole_are_passed_over(tmp_path):
    wanted = headers("6.1.0-10") | image("6.1.0-10")
    others = (headers("6.1.0-9") | image("6.1.0-9") | headers("6.1.0-11")
              | headers("6.1.0-12") | image("6.1.0-12")
              | image("6.1.0-10", "-unsigned")
              | headers("6.12.1") | image("6.12.1"))
    del others["linux-headers-6.1.0-12-common"]
    assert fetched(tmp_path, "6.1", wanted | others) == set(wanted)


def test_image_in_a_package_of_its_own(tmp_path):
    wanted = headers("7.10.1") | {
        f"linux-binary-unsigned-7.10.1-{ARCH}": ""}
    others = headers("7.9.4") | image("7.9.4") | headers("7.11.1") | {
        f"linux-image-7.11.1-{ARCH}": f"linux-binary-7.11.1-{ARCH}"}
    assert fetched(tmp_path, "newest", wanted | others) == set(wanted)


@pytest.mark.parametrize("name", [
    "boot/vmlinuz-6.1.0-9", "usr/lib/modules/7.3/vmlinuz",
    "usr/lib/modules/7.3/vmlinuz.unsigned"])
def test_each_place_of_an_image(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).touch()
    assert releases.image_in(tmp_path) == tmp_path / name


def test_no_whole_release(tmp_path):
    with pytest.raises(host.Unavailable, match="headers and an image"):
        fetched(tmp_path, "6.12", headers("6.12.2") | image("6.12.1"))


def test_source_whose_meta_package_lags(tmp_path):
    archive = local_archive(tmp_path, {"linux-source": "linux-source-7.8",
                                       "linux-source-7.9": "",
                                       "linux-source-7.10": ""})
    assert releases.newest_source(archive) == "linux-source-7.10"
