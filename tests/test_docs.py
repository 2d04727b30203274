"""The examples in the README and the manual run as they are written, and the links lead on."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def python(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_readme_example(tmp_path):
    (example,) = blocks("README.md", "python")
    assert "arrived with no violation" in python(tmp_path, "-c", example)


def test_the_tutorial(tmp_path):
    (tmp_path / "boat.toml").write_text(*blocks("docs/tutorial.md", "toml"))
    for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines():
        python(tmp_path, "-m", "ground", *shlex.split(line.removeprefix("safehop ")))
    assert (tmp_path / "boat.html").exists() and (tmp_path / "boat.csv").exists()
    assert " after " in python(tmp_path, "-c", "".join(blocks("docs/tutorial.md", "python")))


@pytest.mark.parametrize("page", ["python.md", "scenario.md", "flying.md", "background.md"])
def test_reference_examples(page, docking, tmp_path):
    docking.save(tmp_path / "docking.bank")
    examples = "".join(blocks(f"docs/{page}", "python"))
    assert examples and "._" not in examples
    python(tmp_path, "-c", examples)


def test_the_precompute_script(tmp_path):
    scenario = ROOT / "ground" / "examples" / "docking.toml"
    assert "arrived" in python(tmp_path, ROOT / "tools" / "precompute.py", scenario, "made.bank")
    assert (tmp_path / "made.bank").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_each_promise_names_tests_that_exist():
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "promises.md").read_text(encoding="utf-8"))
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert named and [name for name in named if f"def {name}(" not in sources] == []
