import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from shoal import publish
from shoal.cli import main


@dataclass
class Done:
    code: int
    stdout: str
    stderr: str
    data: dict | None

    @property
    def folder(self):
        return Path(self.data["folder"])


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run a command line in this process, in an empty folder.

    An argument that holds a newline is saved as scenario.toml. Drawing is the slow part of most
    commands, so it is left out unless `report` asks for it.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")

    def run(*arguments, json=True, report=False):
        words = [str(argument) for argument in arguments]
        for index, word in enumerate(words):
            if "\n" in word:
                Path("scenario.toml").write_text(word, encoding="utf-8")
                words[index] = "scenario.toml"
        capfd.readouterr()
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr(publish, "illustrate", lambda *_: None)
            code = main([*words, "--json"] if json else words)
        stdout, stderr = capfd.readouterr()
        assert "a fault of its own" not in stderr, stderr
        return Done(code, stdout, stderr, strictly(stdout) if json else None)

    return run


def strictly(text):
    return json.loads(text, parse_constant=refuse_constant)
