"""Everything that the manual shows, and everything in runs/, works."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCRIPTS = sorted((ROOT / "runs").rglob("*.py"))
SCENARIOS = sorted((ROOT / "runs").glob("*.toml"))
BLOCK = re.compile(r"^( *)```(\w+)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def blocks(page):
    """Each fenced block's language and text, padded so that a traceback gives the page's line."""
    text = page.read_text("utf-8")
    for match in BLOCK.finditer(text):
        padding = "\n" * text.count("\n", 0, match.start(3))
        yield match[2], padding + re.sub(f"(?m)^{match[1]}", "", match[3])


def commands(text, prefix=""):
    lines = re.findall(rf"(?m)^{prefix}shoal (.*)", text.replace("\\\n", " "))
    return [shlex.split(line, comments=True) for line in lines]


def succeed(cli, words, report=False):
    done = cli(*words, json=False, report=report)
    assert done.code == 0, f"shoal {shlex.join(words)}\n{done.stderr}"
    assert done.stdout.strip()


@each([page for page in PAGES if {"python", "sh", "toml"} & dict(blocks(page)).keys()])
def test_page(path, cli):
    namespace = {"__name__": "__main__"}
    for language, text in blocks(path):
        if language == "python":
            exec(compile(text, str(path), "exec"), namespace)
        elif language == "sh":
            for words in commands(text):
                succeed(cli, [word.replace("runs/", f"{ROOT}/runs/") for word in words])
        elif language == "toml":
            tomllib.loads(text)
            # A block that opens with a file's name is that file, for the commands after it.
            if name := re.match(r"\s*# ([\w-]+\.toml)\n", text):
                Path(name[1]).write_text(text.lstrip(), encoding="utf-8")


@each(PAGES)
def test_links_lead_somewhere(path):
    text = BLOCK.sub("", path.read_text("utf-8"))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", re.sub(r"`[^`\n]*`", "", text))
    assert [target for target in targets if not (path.parent / target).exists()] == []


@each(SCRIPTS)
def test_script(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    written = [entry.name for entry in tmp_path.iterdir()]
    assert written == ["out"] or (not written and capsys.readouterr().out)


@each(SCENARIOS)
def test_scenario(path, cli):
    lines = commands(path.read_text("utf-8"), prefix="#   ")
    assert lines, "its opening comment must give its command"
    for words in lines:
        assert path.stem in words
        succeed(cli, words, report=words is lines[-1])
    assert list(Path("out").glob("*/report.html"))
