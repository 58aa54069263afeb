"""The README's commands, run as they stand, and the manual's links."""

import re
import shlex
import shutil
import signal
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_the_readmes_commands(site, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    printed = {}
    for program, *words in (shlex.split(line, comments=True) for block in blocks for line in block.splitlines()):
        if program == "make":  # `make test` is what runs this
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
        elif program == "mkdir":
            Path(*words).mkdir()
        elif "--watch" in words:
            Path("inbox/postal-us").mkdir()
            shutil.copy("examples/envelope.jpg", "inbox/postal-us")
            running = site.start(*words)
            site.wait(lambda: site.values("envelope.jpg") == ["80264"])
            running.send_signal(signal.SIGINT)
            assert running.wait(60) == 130
        else:
            assert program == "hdr"
            printed[" ".join(words[:2])] = site.run(*words).stdout
    assert "1204.50" in printed["query --batch"]
    assert "665" in printed["query --status"]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
