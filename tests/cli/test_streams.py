"""Every command survives a closed pipe, and prints readable text and sound files in any code page."""

import ast
import io
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import qpf_exact
from qpf_exact.cli import COMMANDS, main
from qpf_exact.cli.spelling import spelled
from tests.compatibility.interface import FEW, PROGRAM, RING

STORED = Path(__file__).parents[1] / "compatibility" / "releases" / "0.1.0" / "certificates" / "tree.json"
MEASURED = Path(__file__).parents[2] / "docs" / "examples" / "dimer-chiT.csv"
LINES = {
    "series": f"series {RING} --quantity susceptibility --order 4 --integers",
    "certify": f"certify {RING} --beta 1/100 --order 4 --bound tree",
    "radius": "radius --model ising --lattice chain --size 2",
    "verify": f"verify '{STORED}'",
    "thermo": f"thermo {RING} --order 8 --points 3",
    "analyze": "analyze --model ising --lattice chain --size 2 --order 12",
    "fit": f"fit --model ising --lattice chain --size 1 --data '{MEASURED}' --vary g-factor chi0",
    "dynamics": "dynamics --model heisenberg --lattice chain --order 4 --temperature 2 --points 5",
    "draw": f"draw {RING} --plot ring.svg",
    "convert": f"convert {RING}",
    "polymers": f"polymers {RING} --order 2",
    "check": f"check {FEW} -- {PROGRAM} 2",
    "vectors": f"vectors {FEW}",
    "models": "models",
    "lattices": "lattices",
    "cache": "cache",
    "help": "series --help",
    "mistake": f"series {RING}",
}
STATUS = {"check": 1, "mistake": 2}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, stream):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        return main(shlex.split(line))


def printed(line, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    status = run(line, stream)
    stream.flush()
    return status, stream.buffer.getvalue()


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w", encoding="utf-8")


def test_every_command_is_tried():
    assert set(COMMANDS) <= set(LINES)


@pytest.mark.parametrize("name", LINES)
def test_text_is_readable_in_a_code_page(name):
    status, output = printed(LINES[name], "cp1252")
    assert status == STATUS.get(name, 0)
    assert output.isascii() and b"\\u" not in output and b"\\x" not in output, output


@pytest.mark.parametrize("name", LINES)
def test_a_closed_pipe_leaves_the_status_alone(name):
    with closed_pipe() as pipe:
        assert run(LINES[name], pipe) == STATUS.get(name, 0)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp1251", "cp932", "ascii", "utf-16", "utf-8"])
@pytest.mark.parametrize("suffix", [".py", ".csv", ".tex", ".wl"])
def test_a_redirected_format_is_the_file_that_is_saved(encoding, suffix):
    form = {".py": "sympy", ".csv": "csv", ".tex": "latex", ".wl": "mathematica"}[suffix]
    line = (
        f"series --model xxz --lattice chain --set delta=Δ --symbol Δ --order 3 --format {form} -o s{suffix}"
    )
    assert printed(line, encoding) == (0, Path(f"s{suffix}").read_bytes())


@pytest.mark.parametrize("name", ["series", "certify", "radius", "verify", "thermo", "analyze", "polymers"])
def test_json_is_the_same_in_every_code_page(name):
    one, other = (printed(f"{LINES[name]} --json", encoding)[1] for encoding in ("cp1252", "utf-8"))
    assert json.loads(one) == json.loads(other)


def test_every_symbol_in_our_texts_has_a_spelling():
    texts = []
    for path in Path(qpf_exact.__file__).parent.rglob("*.py"):
        if "read" not in path.parts:  # readers name the characters that they accept
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            texts += [str(n.value) for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
    symbols = {character for character in "".join(texts) if character.isprintable()} - {"\\"}
    assert not {each for each in symbols if spelled(each, "ascii").startswith(("\\u", "\\x"))}


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("Z ≠ 0 for |β| ≤ 0.17 ± 1e-3", "cp1252", "Z != 0 for |beta| <= 0.17 +/- 1e-3"),
        ("−J Σ σᶻσᶻ − h Σ SˣSˣ", "cp437", "-J sum sigma^z sigma^z - h sum S^x S^x"),
        ("β²(⟨H²⟩ − ⟨H⟩²), c₁₂, βJ", "ascii", "beta^2(<H^2> - <H>^2), c_12, beta J"),
        ("données, связи", "cp1251", "donnees, связи"),
    ],
)
def test_spellings(text, encoding, expected):
    assert spelled(text, encoding) == expected


def test_files_are_written_though_nobody_reads():
    with closed_pipe() as pipe:
        assert run(f"thermo {RING} --order 8 --points 200 --quantity energy -o curves.json", pipe) == 0
    assert len(json.loads(Path("curves.json").read_bytes())["curves"]["energy"]["points"]) == 200


@pytest.mark.parametrize("line", ["--version", f"vectors {FEW} -o /dev/stdout"])
def test_a_real_process_ends_quietly(line):
    with closed_pipe() as pipe:
        done = subprocess.run([sys.executable, "-m", "qpf_exact", *line.split()], stdout=pipe, stderr=-1)
    assert done.returncode == 0 and b"rror" not in done.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "qpf_exact", "--version"], stdout=full, stderr=-1)
    assert (done.returncode, done.stderr) == (
        2,
        b"qpf: error: cannot write the output: No space left on device\n",
    )
