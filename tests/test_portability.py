import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
POSIX_ONLY = {"evdev", "fcntl", "termios", "pty", "tty", "resource", "pwd", "grp", "syslog"}


def test_no_module_imports_anything_linux_only_as_it_loads():
    sources = list((ROOT / "stage").rglob("*.py"))
    imported = set()
    for source in sources:
        for node in ast.parse(source.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert "numpy" in imported
    assert not {name for name in imported if name.partition(".")[0] in POSIX_ONLY or re.search("x11|xlib", name)}


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    pages, broken = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")], []
    for page in pages:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert len(pages) > 10 and broken == []
