"""The manual's code, settings and links work as printed."""

import re
import subprocess
import sys

import pytest

from rtmon.feedback.protocol import load_protocol
from rtmon.training.recipe import load_recipe
from tests.helpers.wire import FAST
from tests.integration.docs.pages import PAGES, blocks


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_a_page_s_python_runs(desk, page):
    subprocess.run([sys.executable, "-c", "\n".join(blocks(page, "python"))], cwd=desk, check=True)


def test_the_settings_files_on_the_pages_load(rtmon, tmp_path):
    def saved(page):
        (tmp_path / f"{page}.toml").write_text(blocks(f"{page}.md", "toml")[0])
        return tmp_path / f"{page}.toml"

    assert load_protocol(str(saved("protocols"))).repeat == 4
    assert load_recipe(saved("training")).window == 4
    flags = ("--config", saved("running"), "--duration", 1, *FAST)
    assert "z.power.smr.C3" in rtmon("run", "sim:rest", *flags).stdout
    assert "C3, Cz, C4" in rtmon("info", "sim:rest?duration=1", "--device", saved("devices")).stdout


@pytest.mark.parametrize("page", PAGES)
def test_a_page_s_links_lead_somewhere(page):
    text = PAGES[page].read_text("utf-8")
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = PAGES["README.md"].read_text("utf-8")
    assert not [page for page in PAGES if page != "README.md" and f"docs/{page}" not in listed]
