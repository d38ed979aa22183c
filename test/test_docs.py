"""The manual's links lead somewhere, and its commands work.

A block fenced as `sh` is run. One fenced as `console` needs ROS, a GPU, a data set or minutes; of that, the
package's own commands are only checked against their options.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lane_perception.cli.main import main
from training.__main__ import main as training

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MOST_WORDS = 17_531


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """What the manual takes the reader to have: a clip, a bag and a few labelled pictures."""
    folder = tmp_path_factory.mktemp("examples")
    for out in ("drive.mp4", "drive_bag"):
        assert main(["simulate", "keep", "--duration", "3", "--out", str(folder / out)]) == 0
    assert training(["simulated", "--count", "10", "--out", str(folder / "frames")]) == 0
    return folder


@pytest.fixture
def desk(examples, tmp_path, monkeypatch):
    folder = shutil.copytree(examples, tmp_path / "desk")
    for name in ("training", "config", "tools"):
        (folder / name).symlink_to(ROOT / name)
    monkeypatch.chdir(folder)
    return folder


@pages_with("sh")
def test_the_shell_commands_run(page, desk):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "\n".join(blocks(page, "sh"))
    ran = subprocess.run(
        ["bash", "-ec", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr[-2000:]


@pages_with("console")
def test_the_other_commands_take_the_flags_that_they_are_given(page, capsys):
    lines = "\n".join(blocks(page, "console")).replace("\\\n", " ").splitlines()
    for line in lines:
        if found := re.search(r"(lane-perception|python -m training) ([\w-]+)([^#|;&]*)", line):
            with pytest.raises(SystemExit, match="0"):
                (main if found[1] == "lane-perception" else training)([found[2], "--help"])
            offered = re.findall(r"--[\w-]+", capsys.readouterr().out)
            assert set(re.findall(r"(?<= )--[\w-]+", found[3])) <= set(offered), line
        elif found := re.match(r"(?:\$ )?make ([\w-]+)", line):
            assert f"\n{found[1]}:" in (ROOT / "Makefile").read_text()


def test_the_python_example_runs(desk, capsys):
    capsys.readouterr()
    exec(blocks(ROOT / "docs" / "python.md", "python")[0], {})
    assert re.fullmatch(r"2\.\d\d s: [+-]0\.\d\d m, none", capsys.readouterr().out.splitlines()[-1])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_manual_stays_short():
    assert sum(len(page.read_text().split()) for page in PAGES[1:]) <= MOST_WORDS
