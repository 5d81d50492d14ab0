"""The examples of the manual and of the docstrings, run as a reader would run them."""

import ast
import doctest
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import quipucut

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RELEASED = sorted((ROOT / "tests" / "released").glob("*/*.md"))
NUMBER = re.compile(r"\d+\.\d+(?:e[-+]\d+)?")


def blocks(page, language):
    """Each fenced block, after blank lines that give it its own line numbers."""
    text = page.read_text(encoding="utf-8")
    fences = re.finditer(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    return ["\n" * text.count("\n", 0, fence.start(1)) + fence[1] for fence in fences]


def with_blocks(language):
    """The pages with such examples. A released page that the manual still repeats runs once."""
    distinct = {}
    for page in PAGES + RELEASED:
        if examples := tuple(block.lstrip("\n") for block in blocks(page, language)):
            distinct.setdefault(examples, page)
    pages = list(distinct.values())
    return pytest.mark.parametrize(
        "page", pages, ids=lambda page: f"{page.parent.name}/{page.name}"
    )


@with_blocks("python")
def test_python_examples(page, tmp_path):
    # In a process of its own, since an example may register a family or a baseline.
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / "reference").symlink_to(ROOT / "results" / "reference")
    runner = "names = {'__name__': '__main__'}\n"
    for block in blocks(page, "python"):
        runner += f"exec(compile({block!r}, {str(page)!r}, 'exec'), names)\n"
    done = subprocess.run(
        [sys.executable, "-c", runner], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for picture in re.findall(r'savefig\("(.+?)"', runner):
        assert (tmp_path / picture).stat().st_size
        assert page in RELEASED or f"{picture})" in page.read_text(encoding="utf-8")


def rounded(text):
    return NUMBER.sub(lambda number: f"{float(number[0]):.9f}", text)


@with_blocks("console")
def test_shell_examples(page, tmp_path):
    launcher = tmp_path / "bin" / "quipucut"
    launcher.parent.mkdir()
    launcher.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m quipucut "$@"\n')
    launcher.chmod(0o755)
    environment = {**os.environ, "PATH": f"{launcher.parent}{os.pathsep}{os.environ['PATH']}"}
    transcript = "".join(block.lstrip("\n") for block in blocks(page, "console"))
    examples = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", transcript, re.MULTILINE)
    assert len(examples) == transcript.count("\n$ ") + 1
    for command, shown in examples:
        printed = subprocess.check_output(
            command, shell=True, cwd=tmp_path, env=environment, stderr=subprocess.STDOUT, text=True
        )
        printed = re.sub(r"quipucut: compiling.*\n", "", printed)
        if page in RELEASED:
            shown = shown.replace("}\n", "...}\n")  # A JSON object may gain keys.
        agrees = partial(doctest.OutputChecker().check_output, optionflags=doctest.ELLIPSIS)
        assert agrees(shown, printed) or agrees(rounded(shown), rounded(printed)), printed


def targets_named(program):
    """The targets that the manual gives to `snakemake` or `make`, in a block or in a sentence."""
    named = set()
    for page in PAGES:
        commands = re.findall(rf"(?:^|`){program} ([^`#&\n]+)", page.read_text("utf-8"), re.M)
        for command in commands:
            rest = re.sub(r"--(cores|profile|report) \S+|\S+=('.*?'|\S*)", "", command)
            named |= {word for word in rest.split() if not word.startswith("-")}
    return named


def test_the_targets_of_make_exist():
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    named = targets_named("make")
    assert {"install", "compare"} <= named <= set(re.findall(r"^([\w-]+):", makefile, re.M))


def test_the_targets_of_snakemake_exist(tmp_path):
    shutil.copy(ROOT / "Snakefile", tmp_path)
    for folder in ("paper", "workflows"):
        ignored = shutil.ignore_patterns("local.yaml")
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=ignored)
    guide = (ROOT / "docs" / "adding-a-workload.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", guide, re.DOTALL):
        if "tilted_ghz" not in name:  # That one goes in the package, and the report's tests run it.
            (tmp_path / name).write_text(text, encoding="utf-8")
    (tmp_path / "my_circuits").mkdir()
    (tmp_path / "my_circuits" / "one.qasm").write_text("qreg q[1];", encoding="utf-8")
    listed = subprocess.check_output(
        [sys.executable, "-m", "snakemake", "--list-target-rules"], cwd=tmp_path, text=True
    )
    assert {"paper", "chains"} <= targets_named("snakemake") <= set(listed.split())


@pytest.mark.parametrize(
    "name",
    [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in sorted((ROOT / "quipucut").rglob("*.py"))
        if ">>> " in path.read_text(encoding="utf-8")
    ],
)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_stub_has_each_lazy_export():
    stub = ast.parse((ROOT / "quipucut" / "__init__.pyi").read_text(encoding="utf-8"))
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom) and line.module]
    homes = {name.asname: f"quipucut.{line.module}" for line in imports for name in line.names}
    assert sorted(homes) == sorted(quipucut.__all__)
    for name, home in homes.items():
        assert getattr(importlib.import_module(home), name) is getattr(quipucut, name)


def test_the_reference_has_each_export():
    text = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs/api").glob("*.md"))
    shown = set(re.findall(r"^::: (.*)", text, re.MULTILINE))
    missing = [
        name
        for name in quipucut.__all__
        if not {f"quipucut.{name}", getattr(quipucut, name).__module__} & shown
    ]
    assert missing == []
