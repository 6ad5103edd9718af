"""Runs the code in the README and the manual; docs/contributing.md has the conventions."""

import re
import shlex
import shutil
import textwrap

import pytest

from tests.support import EXAMPLES, ROOT
from xseis.cli.main import main

FENCE = re.compile(r'^( *)```(\w*)(?: title="([^"]+)")?\n(.*?)^\1```', re.MULTILINE | re.DOTALL)
PAGES = {
    page.stem: blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (
        blocks := [
            (language, title, textwrap.dedent(body))
            for _, language, title, body in FENCE.findall(page.read_text(encoding="utf-8"))
            if title or language in ("python", "console")
        ]
    )
}


@pytest.mark.filterwarnings("ignore::xseis.core.errors.XseisWarning")
@pytest.mark.parametrize("page", PAGES)
def test_page(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    variables = {"__name__": "page"}
    for language, title, body in PAGES[page]:
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, f"{page}.md", "exec"), variables)
        else:
            for command in re.findall(r"^\$ xseis (.*)", body, re.MULTILINE):
                assert main(shlex.split(command, comments=True)) == 0, command
    for _, title, _ in PAGES[page]:
        if title.endswith(".toml"):
            assert main(["check", title]) == 0, title
