"""The `console` blocks of the manual: commands, each with the output that the page shows for it.

A command that ends in `# exits 3` must give that status, and any other 0. Where a page shows output, it must be what
the command prints, and `...` stands for any text.
"""

import re
from dataclasses import dataclass

# A command runs on over continued lines, or to the end of its here-document. Its output runs to the next command.
_STEP = re.compile(
    r"^\$ (?P<command>.*<<'?(?P<end>\w+)'?.*\n(?:.*\n)*?(?P=end)$|(?:.*\\\n)*.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.M
)
_EXIT = re.compile(r"\s+# exits (\d)$")
_HASH = re.compile(r"\b[0-9a-f]{64}\b")
_RECORDING_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+Z")
MOST_LINES_SHOWN = 24


@dataclass(frozen=True)
class Step:
    command: str
    status: int
    shown: str  # empty if the page shows no output
    shown_at: tuple[int, int]  # where that is in the page


def steps(page_text, start, end):
    """The steps of the block between two positions of a page."""
    for step in _STEP.finditer(page_text, start, end):
        exit_comment = _EXIT.search(step["command"])
        status = int(exit_comment[1]) if exit_comment else 0
        yield Step(_EXIT.sub("", step["command"]), status, step["shown"], step.span("shown"))


def _trimmed(text):
    return "\n".join(line.rstrip() for line in text.strip("\n").splitlines())


def agrees(shown, printed):
    """Times of recording differ with every run, so any one agrees with any other."""
    shown, printed = (_RECORDING_TIME.sub("TIME", text) for text in (shown, printed))
    pattern = ".*".join(map(re.escape, _trimmed(shown).split("...")))
    return re.fullmatch(pattern, _trimmed(printed), re.S) is not None


def as_shown(printed):
    """Output as a page should show it: with no hashes, and with the middle of a long table left out."""
    lines = _HASH.sub("...", _trimmed(printed)).splitlines()
    if len(lines) > MOST_LINES_SHOWN:
        lines[10:-4] = ["..."]
    return "".join(f"{line}\n" for line in lines)
