"""Every python and console block of the README and the manual runs, and prints what it shows.

A python block is a doctest; a page's blocks share one namespace. A console block is `$ command` lines, each
followed by its output, in which `...` stands for anything. Blocks fenced otherwise are not run, nor is
one that imports a converter's library where that is not installed, except in CI.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from qpf_exact.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
OTHER_LIBRARY = re.compile(r"^>>> (?:import|from) (qiskit|openfermion|quspin|netket|qutip)\b", re.MULTILINE)
PROGRESS = re.compile(r"^qpf: .* \(\d+ s.*\)\n", re.MULTILINE)


def shows(shown, printed):
    """Whether the output is the one shown. A line `...` skips any number of lines."""
    pattern = "".join(
        r"(?:.*\n)*?"
        if line.strip() == "..."
        else re.escape(line.rstrip()).replace(r"\.\.\.", ".*") + r" *\n"
        for line in shown.rstrip().splitlines()
    )
    return bool(re.fullmatch(pattern, printed.rstrip() + "\n" if printed.strip() else ""))


def run(command, capsys, previous_status):
    """The status and the output, with warnings and errors first."""
    if command.startswith("qpf ") and not re.search(r"[|<>;&$*`]", re.sub("'[^']*'", "", command)):
        status = main(shlex.split(command.replace("\\\n", ""), comments=True)[1:])
        out, err = capsys.readouterr()
    else:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        environment = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)}
        script = f"(exit {previous_status})\n{command}"
        done = subprocess.run(script, shell=True, capture_output=True, encoding="utf-8", env=environment)
        status, out, err = done.returncode, done.stdout, done.stderr
    return status, PROGRESS.sub("", err) + out


def check_console(text, place, capsys):
    assert text.startswith("$ "), f"{place}: a console block starts with a command"
    status = 0
    for command, shown in COMMAND.findall(text):
        status, printed = run(command, capsys, status)
        assert shows(shown, printed), (
            f"{place}: $ {command}\nprinted:\n{printed}\nbut the page shows:\n{shown}"
        )
        shows_failure = "qpf: error" in shown or "$ echo $?" in text
        assert status == 0 or shows_failure, f"{place}: $ {command} exits {status}; show that with `echo $?`"


def check_python(text, place, namespace):
    test = doctest.DocTestParser().get_doctest(text, namespace, place, place, 0)
    assert test.examples, f"{place}: a python block is a doctest, with >>>"
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    namespace.update(test.globs)


def can_run(text):
    return os.environ.get("CI") or all(map(find_spec, OTHER_LIBRARY.findall(text)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, tmp_path, monkeypatch, capsys):
    for folder in "examples", "series":
        shutil.copytree(ROOT / "docs" / folder, tmp_path / "docs" / folder)
    monkeypatch.chdir(tmp_path)
    source, namespace = page.read_text(encoding="utf-8"), {}
    for block in BLOCK.finditer(source):
        text = re.sub(f"(?m)^{block[1]}", "", block[3])
        place = f"{page.name}:{len(source[: block.start()].splitlines()) + 1}"
        if block[2] == "console":
            check_console(text, place, capsys)
        elif block[2] in ("python", "pycon") and can_run(text):
            check_python(text, place, namespace)


def test_links_lead_to_files():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(
            r"\]\(([\w./-]+\.\w+|[\w./-]+/)(?:#[^)]*)?\)", BLOCK.sub("", page.read_text("utf-8"))
        )
    ]
    assert links and [link for link in links if not link.exists()] == []


@pytest.mark.parametrize("text", ["$ echo a\nb\n", "$ echo a\n", "$ printf 'a\\nb'\n...\na\n", "$ false\n"])
def test_a_wrong_console_block_fails(text, capsys):
    with pytest.raises(AssertionError):
        check_console(text, "here", capsys)


@pytest.mark.parametrize("text", [">>> 1 + 1\n3\n", "print(1)\n"])
def test_a_wrong_python_block_fails(text):
    with pytest.raises(AssertionError):
        check_python(text, "here", {})
