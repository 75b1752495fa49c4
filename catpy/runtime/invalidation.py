"""What some code would have made, judged from its text alone since it did not run."""

from __future__ import annotations

import re

from catpy.data.library import Unusable
from catpy.runtime.workspace import Workspace

_NAME = r"""([^\W\d][\w.]*|'[^']*'|"[^"]*")"""
_OPTIONS = re.compile(rf"\b(?:out\w*|base|dupout|cntlout|ctable)\s*=\s*{_NAME}", re.I)
_OUT = re.compile(r"\bout(?:est)?\s*=\s*[^\s;]+", re.I)
_NOT_DATA = re.compile(r"out(come|file|put|line|fill|side|liers?)\w*\s*=", re.I)
# Where "name =" is a comparison, an assignment, a label or a model, and so not an option.
_EXPRESSIONS = re.compile(
    r"(?:^|(?<=;))\s*(?:(?:where|if|else|when|otherwise|label|rename|select|create)\b[^;]*"
    r"|model\b[^;/]*|\w+\s*=[^;]*)|\b(?:where|rename)\s*=\s*\([^)]*",
    re.I,
)
_DATA = re.compile(r"(?:^|;|%then|%else)\s*data\b(?!\s*=)([^;]*)", re.I)
_SQL = re.compile(
    rf"\b(?:(?:create|alter|drop)\s+(?:table|view)|update|insert\s+into|delete\s+from)\s+{_NAME}",
    re.I,
)
_CHANGES = {
    "sql": _SQL,
    "fedsql": _SQL,
    "delete": re.compile(rf"(?:\bdata\s*=\s*|(?<=\w)\s+(?!data\b|delete\b)){_NAME}", re.I),
    "iml": re.compile(rf"\b(?:create|edit|sort)\s+{_NAME}", re.I),
    "sort": re.compile(rf"^(?![^;]*\bout\s*=)[^;]*\bdata\s*=\s*{_NAME}", re.I),
}
_HOUSEKEEPING = re.compile(
    r"(?:^|;)\s*(?:modify|change|exchange|delete|age|select)\b([^;/]*)", re.I
)
_UNNAMED = re.compile(
    r"^\s*proc\s+(transpose|standard|stdize|rank|score|surveyselect)\b|;\s*output\b", re.I
)
UNNAMED = "DATAn"  # stands for a data set that SAS would have named itself


def invalidate(code: str, reason: Unusable, workspace: Workspace) -> None:
    """Make sure that nothing older stands in for what the code would have made."""
    library = workspace.library
    for name in _data_sets(code):
        library.invalidate(name, reason)
    assigned = re.findall(r"""(?:%let\s+|\bsymputx?\s*\(\s*['"])(\w+)""", code, re.I)
    for listed in re.findall(r"\binto\s*(:.*?)\bfrom\b", code, re.I | re.S):
        assigned += re.findall(r":\s*(\w+)", listed)
    for name in assigned:
        workspace.scanner.symbols.forget(name)
    if re.search(r"\bproc\s+format\b", code, re.I):
        found = re.findall(r";\s*(?:value|picture)\s+(\$?)\s*(\w+)", code.lower())
        names = list(map("".join, found))
        library.formats.defined |= dict.fromkeys(
            library.formats.defined if "cntlin" in code.lower() else names
        )


def _data_sets(code: str) -> list[str]:
    """In the order of their making."""
    names = []
    for found in _DATA.finditer(code):
        bare = found[1].partition("/")[0] if "'" not in found[1] else found[1]
        while (shorter := re.sub(r"\([^()]*\)", " ", bare)) != bare:
            bare = shorter
        names += re.findall(_NAME, bare) or [UNNAMED]
    # OUT= itself counts anywhere, since a semicolon may be missing or astray.
    sure = _EXPRESSIONS.sub(lambda found: " ".join(_OUT.findall(found[0])), code)
    options = _OPTIONS.finditer(sure)
    named = [found[1] for found in options if not _NOT_DATA.match(found[0])]
    for listed in re.findall(r"\bods\s+output\b([^;]*)", code, re.I):
        named += re.findall(rf"=\s*{_NAME}", re.sub(r"\([^()]*\)", " ", listed))
    procedures = [name.lower() for name in re.findall(r"\bproc\s+(\w+)", code, re.I)]
    for procedure in procedures:
        if procedure in _CHANGES:
            named += _CHANGES[procedure].findall(code)
        elif procedure in ("datasets", "copy"):
            named = [*re.findall(rf"\bbase\s*=\s*{_NAME}", code, re.I), *_housekeeping(code)]
    if procedures and not named and _UNNAMED.search(code):
        named = [UNNAMED]
    if re.match(r"\s*%inc", code, re.I):
        named = [UNNAMED]
    quoted = (f"'{name[1:-1]}'" if name[0] in "'\"" else name for name in names + named)
    return [name for name in quoted if name.lower() != "_null_"]


def _housekeeping(code: str) -> list[str]:
    """The members that PROC DATASETS or COPY would change."""
    copied = re.search(r"\bcopy\b[^;]*\bout\s*=\s*(\w+)", code, re.I)
    library = copied or re.search(r"\blib(?:rary)?\s*=\s*(\w+)", code, re.I)
    members = [
        name for listed in _HOUSEKEEPING.findall(code) for name in re.findall(r"\w+", listed)
    ]
    if re.search(r"\b(kill|save)\b", code, re.I) or (copied and not members):
        members = ["*"]
    return [f"{library[1] if library else 'work'}.{member}" for member in members]
