#!/usr/bin/env python3
"""Packs a built git-trust as an archive, a wheel and npm packages. It compiles nothing.

The binary must run here, since it writes its own manual and completions. Needs Python 3.11.
"""

import argparse
import base64
import gzip
import hashlib
import io
import json
import re
import stat
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent
PACKAGE = tomllib.loads((PROJECT / "Cargo.toml").read_text(encoding="utf-8"))["package"]
NAME: str = PACKAGE["name"]
VERSION: str = PACKAGE["version"]
# Every file has this date, so that one binary always gives the same packages. Zip has none earlier.
DATE = (1980, 1, 1, 0, 0, 0)
SECONDS = 315532800

# Contents by path.
Files = dict[str, bytes]


@dataclass(frozen=True)
class Platform:
    """A target's names for Node.js and for Python."""

    os: str
    cpu: str
    wheel: str

    @property
    def program(self) -> str:
        return f"{NAME}.exe" if self.os == "win32" else NAME

    @property
    def npm_name(self) -> str:
        return f"{NAME}-{self.os}-{self.cpu}"


PLATFORMS = {
    "x86_64-unknown-linux-gnu": Platform("linux", "x64", "manylinux_2_{glibc}_x86_64"),
    "aarch64-unknown-linux-gnu": Platform("linux", "arm64", "manylinux_2_{glibc}_aarch64"),
    "x86_64-apple-darwin": Platform("darwin", "x64", "macosx_10_12_x86_64"),
    "aarch64-apple-darwin": Platform("darwin", "arm64", "macosx_11_0_arm64"),
    "x86_64-pc-windows-msvc": Platform("win32", "x64", "win_amd64"),
}


def run(binary: Path, *arguments: str) -> bytes:
    return subprocess.run([binary, *arguments], check=True, stdout=subprocess.PIPE).stdout


def mode(path: str) -> int:
    return 0o755 if Path(path).parent.name in ("bin", "scripts") else 0o644


def documents() -> Files:
    return {name: (PROJECT / name).read_bytes() for name in ("README.md", "LICENSE")}


def manual(binary: Path) -> Files:
    with tempfile.TemporaryDirectory() as folder:
        run(binary, "man", "--install", "--to", folder)
        return {f"share/man/man1/{page.name}": page.read_bytes() for page in Path(folder).iterdir()}


def write_tar(path: Path, top: str, files: Files) -> None:
    with (
        gzip.GzipFile(path, "wb", compresslevel=6, mtime=0) as zipped,
        tarfile.open(fileobj=zipped, mode="w") as tar,
    ):
        for name, content in sorted(files.items()):
            member = tarfile.TarInfo(f"{top}/{name}")
            member.size, member.mode, member.mtime = len(content), mode(name), SECONDS
            tar.addfile(member, io.BytesIO(content))


def write_archive(out: Path, binary: Path, target: str) -> None:
    """The layout that `package.metadata.binstall` and download.sh expect."""
    files = documents() | manual(binary) | {f"bin/{PLATFORMS[target].program}": binary.read_bytes()}
    for shell in ("bash", "zsh", "fish", "powershell"):
        files[f"share/completions/{NAME}.{shell}"] = run(binary, "completions", shell)
    write_tar(out / f"{NAME}-{target}.tar.gz", f"{NAME}-{target}", files)


def python_version() -> str:
    match = re.fullmatch(r"(\d+\.\d+\.\d+)(?:-(dev|alpha|beta|rc)\.?(\d*))?", VERSION)
    if not match:
        sys.exit(f"a wheel cannot have the version {VERSION}; end it in -dev, -alpha.N, -beta.N or -rc.N")
    release, stage, number = match.groups()
    stages = {"dev": ".dev", "alpha": "a", "beta": "b", "rc": "rc"}
    return f"{release}{stages[stage]}{int(number or 0)}" if stage else release


def write_wheel(out: Path, binary: Path, platform: Platform) -> None:
    """An installer puts the binary itself on PATH, so no Python starts when it runs."""
    content = binary.read_bytes()
    # The newest version of glibc whose symbols it needs. No installer knows a tag before 2.17 on ARM.
    glibc = max([17, *(int(minor) for minor in re.findall(rb"\0GLIBC_2\.(\d+)", content))])
    tag = f"py3-none-{platform.wheel.format(glibc=glibc)}"
    stem = f"{NAME.replace('-', '_')}-{python_version()}"
    fields = {
        "Metadata-Version": "2.4",
        "Name": NAME,
        "Version": python_version(),
        "Summary": PACKAGE["description"],
        "Keywords": ",".join(PACKAGE["keywords"]),
        "License-Expression": PACKAGE["license"],
        "License-File": "LICENSE",
        "Description-Content-Type": "text/markdown",
    }
    if "repository" in PACKAGE:
        fields["Project-URL"] = f"Source, {PACKAGE['repository']}"
    head = "".join(f"{key}: {value}\n" for key, value in fields.items())
    files = {f"{stem}.data/data/{name}": page for name, page in sorted(manual(binary).items())}
    files[f"{stem}.data/scripts/{platform.program}"] = content
    info = f"{stem}.dist-info"
    files[f"{info}/METADATA"] = f"{head}\n".encode() + documents()["README.md"]
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: pack.py\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    )
    files[f"{info}/licenses/LICENSE"] = documents()["LICENSE"]
    record = "".join(f"{name},sha256={wheel_digest(data)},{len(data)}\n" for name, data in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    with zipfile.ZipFile(out / f"{stem}-{tag}.whl", "w") as wheel:
        for name, data in files.items():
            member = zipfile.ZipInfo(name, DATE)
            member.create_system, member.external_attr = 3, (stat.S_IFREG | mode(name)) << 16
            wheel.writestr(member, data, zipfile.ZIP_DEFLATED)


def wheel_digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()


def write_npm_package(out: Path, name: str, fields: dict[str, object], files: Files) -> None:
    shared = {
        key: PACKAGE[key]
        for key in ("version", "description", "keywords", "license", "repository")
        if key in PACKAGE
    }
    manifest = json.dumps({"name": name} | shared | fields, indent=2) + "\n"
    write_tar(
        out / f"{name}-{VERSION}.tgz", "package", documents() | files | {"package.json": manifest.encode()}
    )


def write_npm_binary(out: Path, binary: Path, platform: Platform) -> None:
    fields: dict[str, object] = {"os": [platform.os], "cpu": [platform.cpu], "preferUnplugged": True}
    if platform.os == "linux":
        fields["libc"] = ["glibc"]
    write_npm_package(out, platform.npm_name, fields, {f"bin/{platform.program}": binary.read_bytes()})


def write_npm_launcher(out: Path) -> None:
    """npm installs the one optional dependency that fits, so no script has to download anything."""
    fields: dict[str, object] = {
        "bin": {NAME: f"bin/{NAME}.js"},
        "engines": {"node": ">=18"},
        "optionalDependencies": {platform.npm_name: VERSION for platform in PLATFORMS.values()},
    }
    write_npm_package(out, NAME, fields, {f"bin/{NAME}.js": (HERE / "launcher.js").read_bytes()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("target", choices=PLATFORMS, metavar="target", help=", ".join(PLATFORMS))
    parser.add_argument("out", type=Path, help="the folder for the packages")
    arguments = parser.parse_args()
    binary, platform, out = arguments.binary.resolve(), PLATFORMS[arguments.target], arguments.out
    try:
        stated = run(binary, "--version").decode().strip()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"cannot run {binary}: {error}")
    if stated != f"{NAME} {VERSION}":
        sys.exit(f"{binary} is `{stated}`, and Cargo.toml has the version {VERSION}; build it again")
    out.mkdir(parents=True, exist_ok=True)
    write_wheel(out, binary, platform)
    write_archive(out, binary, arguments.target)
    write_npm_binary(out, binary, platform)
    write_npm_launcher(out)


if __name__ == "__main__":
    main()
