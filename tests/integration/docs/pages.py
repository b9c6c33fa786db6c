"""The manual's pages, and the code and commands that they print."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}

# These pages' programs run without end beside a monitor, so test_clients.py runs them one by one.
CLIENT_PAGES = ("developers.md", "wire.md")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text("utf-8"), re.DOTALL)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def commands(page):
    """Each ``rtmon ...`` that stands on a line of its own, in the page's order."""
    text = PAGES[page].read_text("utf-8").replace("\\\n", " ")
    pieces = re.split(r"(?m)^```", text)  # every other one is fenced
    return [
        " ".join(line.split())
        for place, piece in enumerate(pieces)
        for line in re.findall(rf"(?m)^{' *' if place % 2 else ' {4,}'}(rtmon .*)", piece)
    ]


def words_of(page, line, folder):
    """The arguments that a shell in ``folder`` would pass, with the page's variables."""
    if "$" in line:
        if not (bash := shutil.which("bash")):
            pytest.skip("the page sets variables, and bash is not on PATH")
        setting = re.sub(r"(?m)^rtmon .*", "", "".join(blocks(page, "sh")).replace("\\\n", " "))
        script = f"{setting}\nprintf '%s\\n' {line}"
        printed = subprocess.check_output([bash, "-euc", script], cwd=folder, encoding="utf-8")
        return printed.splitlines()[1:]
    words = []
    for word in shlex.split(line, comments=True)[1:]:
        is_pattern = "*" in word and word in line.split()
        words += sorted(path.name for path in folder.glob(word)) if is_pattern else [word]
    return words
