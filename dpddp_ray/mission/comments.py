"""Comments in a CSV file, and the rows that only look like one, such as that of an agent named `#1`."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from dpddp_ray.mission.text import quoted

MARKS = ("#", "\uff03", "%", "//", "-- ")
_ANY_MARK = f"(?:{'|'.join(MARKS)})+"
MARK = re.compile(rf"^\s*'?{_ANY_MARK}\s*")  # at the start of a cell
# At the start of a line, where a spreadsheet may have put quotes or empty cells before it.
COMMENT = re.compile(rf"""[\s,;|"']*{_ANY_MARK}""")
END_COMMENT = re.compile(r"(?:^|\s)#(?:\s|[a-z]).*")
# Such as #REF!, #NAME?, #N/A, or the ##### of a narrow column: a value that is lost, not a comment.
SPREADSHEET_ERROR = re.compile(r"#(?:[^\sa-z]+[!?]|N[/.]?[ADVB]|Н/Д|#{2,})")  # noqa: RUF001

_NUMBERED = re.compile(r"#\d")
_TAG = re.compile(r"#[^\s#]")
_ATTACHED = re.compile(rf"'?{_ANY_MARK}+\S")


def commented_out(path: Path, marked: dict[int, str], others: Sequence[str], lines: Sequence[int]) -> list[int]:
    """Which of the whole rows that begin with a comment's mark are comments. `others` begin the unmarked rows.

    `#1` is a name, unless other names begin with a digit too. `#red` is one only if no row goes without a mark.
    """
    numbered = any(label[:1].isdigit() for label in set(others))
    name = _TAG if not len(others) else None if numbered else _NUMBERED
    comments = [row for row, label in marked.items() if not (name and name.match(label))]
    if doubtful := [row for row in comments if _ATTACHED.match(marked[row])]:
        notice = "%s:%d: passed over as a comment; if %s is a name, put it alone in double quotes"
        logging.getLogger("dpddp_ray").warning(notice, path, lines[doubtful[0]], quoted(marked[doubtful[0]]))
    return comments
