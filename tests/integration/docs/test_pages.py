"""The manual's code, settings and links work as printed."""

import csv
import re
import subprocess
import sys

import pytest
import typer

import rtmon as api
from rtmon.cli import build_app
from rtmon.feedback.protocol import load_protocol
from rtmon.training.data.feature_table import read_feature_table
from rtmon.training.data.manifest import read_manifest
from rtmon.training.recipe import load_recipe
from tests.helpers.wire import FAST
from tests.integration.docs.pages import CLIENT_PAGES, PAGES, ROOT, blocks, pages_with


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in pages_with("python") if p not in CLIENT_PAGES])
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


@pytest.mark.parametrize("page", pages_with("csv"))
def test_a_page_s_tables_load(page, tmp_path):
    path, recipe = tmp_path / "table.csv", tmp_path / "recipe.toml"
    recipe.write_text('version = 1\nfeatures = ["fold.power.theta.all", "fold.power.alpha.O1"]')
    for block in blocks(page, "csv"):
        path.write_text(block)
        rows = list(csv.DictReader(block.splitlines()))
        for name in filter(None, (row.get("ratings") for row in rows)):
            (tmp_path / name).write_text("time,value\n100,2\n900,8\n")
        if "file" in rows[0]:
            assert len(read_manifest(path)) == len(rows)
        else:
            table = read_feature_table(path, load_recipe(recipe))
            assert len(table.data.inputs) == sum(row["label"] != "baseline" for row in rows)


def test_every_fenced_block_is_of_a_kind_that_a_test_runs():
    """A block of a new kind, or on a new page, needs a test before it is listed here."""
    anywhere = {"python", "sh", "csv"}
    named = {
        "toml": {"protocols.md", "training.md", "running.md", "devices.md"},
        "js": set(CLIENT_PAGES),
        "json": {"wire.md"},  # by tests/outputs/test_wire_page.py
    }
    for page, path in PAGES.items():
        for language in re.findall(r"(?m)^ *```(.*)", path.read_text("utf-8"))[::2]:
            assert language in anywhere or page in named.get(language, ()), (page, language)
        assert len(blocks(page, "toml")) <= 1, page


@pytest.fixture(scope="module")
def flags():
    found = typer.main.get_command(build_app()).commands
    return {
        name: {"--help", *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
        for name, command in found.items()
    }


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_scripts_that_a_page_mentions_exist(page, flags):
    """For those within a sentence, and for benchmarks, which are too slow to run here."""
    text = PAGES[page].read_text("utf-8")
    for name, rest in re.findall(r"`rtmon ([a-z][a-z-]*)\b([^`]*)`", text):
        assert set(re.findall(r" (--[a-z-]+)", rest)) <= flags[name]
    for module in re.findall(r"python -m ((?:benchmarks|rtmon)[\w.]*\w)", text):
        path = ROOT / module.replace(".", "/")
        assert path.with_suffix(".py").is_file() or (path / "__main__.py").is_file(), module
    for script in re.findall(r"(?:python|pytest) (\w+/[\w/]+\.py)", text):
        assert (ROOT / script).is_file()
    for target in re.findall(r"(?m)(?:`|^ {4})make (\w+)", text):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text("utf-8")


def source_text():
    """The product's code, with each string that is split over lines joined again."""
    files = (path for path in (ROOT / "rtmon").rglob("*") if path.suffix in (".py", ".js"))
    return re.sub(r'"\n\s*f?"', "", "\n".join(path.read_text("utf-8") for path in files))


def test_the_messages_that_troubleshooting_quotes_are_in_the_source():
    source = source_text()
    quoted = re.findall(r'"([^"\n]+)"', PAGES["troubleshooting.md"].read_text("utf-8"))
    assert quoted
    assert not [part for text in quoted for part in text.split("…") if part not in source]


def test_the_wire_page_lists_every_status_code():
    codes = set(re.findall(r'Notice\(\s*"([\w-]+)"', source_text()))
    unpublished = {"export"}  # Only `convert` prints it.
    tables = PAGES["wire.md"].read_text("utf-8").split("### Status codes")[1].split("\n## ")[0]
    first_cells = "".join(re.findall(r"(?m)^\| (`[^|]*)", tables))
    assert set(re.findall(r"`([\w-]+)`", first_cells)) == codes - unpublished


def test_the_python_page_names_the_whole_api():
    text = PAGES["python.md"].read_text("utf-8")
    assert not [name for name in api.__all__ if not re.search(rf"`{name}\b", text)]
    methods = [name for name in vars(api.Monitor) if not name.startswith("_")]
    assert not [name for name in methods if not re.search(rf"[`.]{name}\b", text)]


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
