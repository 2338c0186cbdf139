"""Runs the snippets and the quantail commands of each page, in order, in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from click.testing import CliRunner

import quantail as qt
from quantail._cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:^|\.venv/bin/)quantail (.*)", re.MULTILINE)


def is_runnable(page):
    return "```python" in page.read_text() or COMMAND.search(page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*filter(is_runnable, PAGES)], ids=lambda page: page.name)
@pytest.mark.slow
def test_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in BLOCK.findall(page.read_text()):
        if language == "toml":
            Path(code.partition("\n")[0].removeprefix("# ")).write_text(code)
        elif language == "python":
            Path("snippet.py").write_text(code)
            run = subprocess.run([sys.executable, "snippet.py"], capture_output=True, text=True)
            assert run.returncode == 0, run.stderr
        elif language == "sh":
            for line in COMMAND.findall(code):
                run = CliRunner().invoke(main, line, catch_exceptions=False)
                assert run.exit_code == 0, run.output


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "docs/daily-run.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    assert "CVaR" in (tmp_path / "today.html").read_text()
    assert "Kupiec" in notebook.cells[-1].outputs[0].text


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: quantail\.(\w+)", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == qt.__all__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_points_to_exists(page):
    text = page.read_text()
    for target, heading in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        file = page.parent / target if target else page
        assert file.exists()
        assert not heading or heading in anchors(file)
    for path in re.findall(r"\b(bench/\w+\.py|tools/[\w.]+)", text):
        assert (ROOT / path).exists()
