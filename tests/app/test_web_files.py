"""The pages' own files: what they refer to is on disk, and is served under the same name."""

import re
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import rtmon.app
from tests.helpers.web import fetch

WEB = Path(rtmon.app.__file__).parent / "web"
REFERENCE = re.compile(r'"([./][\w./-]+\.(?:js|css|json|svg))"')


def references(folder):
    """The address of each file that a script or a page of ``folder`` names."""
    return {
        urljoin(f"/{folder}/", reference)
        for file in (WEB / folder).iterdir()
        if file.suffix in (".js", ".html")
        for reference in REFERENCE.findall(file.read_text("utf-8"))
    } - {"/common/facts.json"}  # Python writes it.


def test_a_folder_refers_only_to_files_of_its_own_and_to_the_common_ones():
    for folder in ("common", "library", "live"):
        for address in references(folder):
            assert address.startswith((f"/{folder}/", "/common/"))
            assert (WEB / address[1:]).is_file(), address


def test_the_dashboard_serves_the_live_view_and_not_the_library(scripted):
    port = urlsplit(scripted[1]).port
    pages = {"/": "operator", "/operator.html": "operator", "/participant": "participant"}
    files = {address: address[1:] for address in references("live")}
    assert "/common/dom.js" in files
    for address, file in (files | {a: f"live/{name}.html" for a, name in pages.items()}).items():
        status, headers, body = fetch(port, address)
        assert (status, body) == (200, (WEB / file).read_bytes())
        assert "script-src 'self'" in headers["content-security-policy"]
    for address in ("/app", "/library/app.js", "/common/elements.d.ts", "/live/absent.js"):
        assert fetch(port, address)[0] == 404
