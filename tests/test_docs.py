"""The manual's examples run, its links lead somewhere, and the docstrings' examples hold.

Blocks marked `python` or `sh` are run. Those of one page run in order, in one folder and one namespace.
"""

import doctest
import importlib
import os
import pkgutil
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest
from matplotlib import pyplot

import pydispatch
from pydispatch.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RELEASED_PAGES = sorted(ROOT.glob("tests/release/*/manual/*.md"))
MODULES = [module.name for module in pkgutil.walk_packages(pydispatch.__path__, "pydispatch.")]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def newcomer(tmp_path, monkeypatch):
    """An empty folder, and a shell whose `python` and `pydispatch` are this interpreter's."""
    commands, folder = tmp_path / "bin", tmp_path / "work"
    commands.mkdir()
    folder.mkdir()
    for name, arguments in (("python", ""), ("pydispatch", "-m pydispatch")):
        (commands / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (commands / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(commands), prepend=os.pathsep)
    monkeypatch.chdir(folder)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return tuple((kind, textwrap.dedent(code)) for kind, code in blocks if kind in ("python", "sh"))


def pages_to_run():
    """Today's pages, and each released page but those whose examples already open another."""
    pages = {page: examples(page) for page in PAGES}
    for page in reversed(RELEASED_PAGES):
        own = examples(page)
        if not any(other[: len(own)] == own for other in pages.values()):
            pages[page] = own
    return list(pages)


@pytest.mark.parametrize("page", pages_to_run(), ids=lambda page: page.relative_to(ROOT).as_posix())
@pytest.mark.usefixtures("newcomer")
@pytest.mark.filterwarnings("ignore::pydispatch.CaseWarning")
def test_examples_run(page):
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        # The padding makes an error's line number the page's own.
        code = "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2])
        if block[1] == "python":
            exec(compile(code, page, "exec"), namespace)
        elif block[1] == "sh":
            subprocess.run(["sh", "-exc", code, page.name], stdin=subprocess.DEVNULL, check=True)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(link, page):
    path, _, anchor = unquote(link).partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))


@each_page
def test_relative_links_resolve(page):
    links = LINK.findall(re.sub(r"`[^`]*`", "", prose(page)))
    assert [link for link in links if ":" not in link and not resolves(link, page)] == []


def test_docstring_examples_hold():
    modules = [pydispatch, *(importlib.import_module(name) for name in MODULES if "__main__" not in name)]
    results = [doctest.testmod(module, verbose=False) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in pydispatch.__all__ if not re.search(rf"`{name}\b", reference)] == []


@pytest.mark.parametrize("command", ["cases", "solve", "front", "sweep", "schedule", "check"])
def test_every_flag_is_in_the_reference(command, capsys):
    main([command, "--help"])
    flags = set(re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    assert flags <= set(re.findall(r"--[\w-]+", (ROOT / "docs/command-line.md").read_text("utf-8")))
