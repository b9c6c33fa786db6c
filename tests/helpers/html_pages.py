"""A parser for the HTML reports."""

from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.tags, self.links, self.drawn, self._parts, self._open = [], [], [], [], None
        self.feed(self.source)
        self.text = " ".join(" ".join(self._parts).split())

    def handle_starttag(self, tag, attrs):
        self._open = tag
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        if self._open != "style":
            (self.drawn if self._open == "text" else self._parts).append(data)

    def handle_endtag(self, tag):
        self._open = None


def read(path):
    """A page's text, the text in its figures, and its tags. It must need nothing else."""
    page = Page(path)
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert "://" not in page.source
    return page
