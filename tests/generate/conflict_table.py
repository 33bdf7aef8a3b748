"""Write the table of docs/combinations.md from the one that the generator refuses by."""

import re
from pathlib import Path

from modgen._generate.problem.combinations import CONFLICTS

PAGE = Path(__file__).parents[2] / "docs/combinations.md"
_CODE = re.compile(
    r"--limit \w+|--method \w+|--[\w-]+|\b\w+\([^)]*\)|K/\(T\*s \+ 1\)|1/\(T\*s \+ 1\)"
)


def current_page():
    rows = [("Option", "Does not combine with", "Instead"), ("---",) * 3]
    rows += [(c.option, c.subject[0].upper() + c.subject[1:], c.advice) for c in CONFLICTS]
    lines = ["| " + " | ".join(row) + " |\n" for row in rows]
    table = "".join(line if "---" in line else _CODE.sub(r"`\g<0>`", line) for line in lines)
    return re.sub(r"(?m)(^\|.*\n)+", lambda _: table, PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
