"""The built package, away from the checkout. Its dependencies come from this environment."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import raymoo as rm

ROOT = Path(__file__).parents[1]
PACKAGES = {
    "raymoo": "raymoo",
    "strategies": "raymoo/strategies",
    "surrogates": "raymoo/surrogates",
}
PIP = [
    sys.executable,
    "-m",
    "pip",
    "install",
    "-q",
    "--no-deps",
    "--no-index",
    "--no-build-isolation",
]
IMPORT_ALL = """
import importlib, pkgutil, sys, raymoo
for module in pkgutil.walk_packages(raymoo.__path__, "raymoo."):
    assert importlib.import_module(module.name).__file__.startswith(sys.argv[1]), module.name
assert all(getattr(raymoo, name) for name in raymoo.__all__)
"""


@pytest.fixture
def source(tmp_path):
    source = tmp_path / "source"
    for package in PACKAGES:
        litter = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, source / package, symlinks=True, ignore=litter)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    return source


def shipped_files(source):
    return {
        f"{target}/{path.relative_to(source / package)}"
        for package, target in PACKAGES.items()
        for path in (source / package).rglob("*")
        if path.is_file()
    }


@pytest.mark.ray
def test_a_wheel_is_whole_and_runs_a_new_study(source, tmp_path):
    expected = shipped_files(source)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)  # an sdist, then a wheel from that
    [wheel] = tmp_path.glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if "-info/" not in name} == expected

    site = tmp_path / "site"
    subprocess.run([*PIP, "--target", site, wheel], check=True)
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "check": True}
    subprocess.run([sys.executable, "-c", IMPORT_ALL, site], **elsewhere)
    subprocess.run([site / "bin" / "raymoo", "init", "mine"], **elsewhere)
    run = ["run", "mine/study.toml", "--budget=12", "--directory=out"]
    subprocess.run([site / "bin" / "raymoo", *run], **elsewhere)
    assert list(rm.load(tmp_path / "out").history.status) == ["ok"] * 12
    assert (tmp_path / "mlflow.db").exists()


def test_an_install_from_git_is_whole(source, tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    expected = shipped_files(source)
    commit = "git init -q && git add . && git -c user.name=test -c user.email=test commit -qm test"
    subprocess.run(commit, shell=True, cwd=source, check=True)
    site = tmp_path / "site"
    subprocess.run([*PIP, "--no-compile", "--target", site, f"git+file://{source}"], check=True)
    installed = (path for path in (site / "raymoo").rglob("*") if path.is_file())
    assert {str(path.relative_to(site)) for path in installed} == expected
