"""The options of CATMOD's statements."""

from __future__ import annotations

from catpy.core.wording import listing
from catpy.syntax import options
from catpy.syntax.nodes import Name, Option
from catpy.syntax.options import Options, OptionSet, either, flags, number, word

METHODS = {
    "wls": "Weighted Least Squares",
    "ml": "Maximum Likelihood",
    "pml": "Pseudo-Maximum Likelihood",
    "pwls": "Pseudo-Weighted Least Squares",
}
SMOOTH_WEIGHT = 0.001

_IPF = OptionSet(
    "ML=IPF",
    {"convcrit": word("logl cell margin"), "df": word("unadj adj adjest"), "parm": options.flag},
    {"conv": "convcrit"},
)


def _ml(option: Option) -> Options | None:
    """IPF's suboptions, or None for Newton-Raphson."""
    value = option.value
    if isinstance(value, Option) and value.name.key == "ipf" and isinstance(value.value, tuple):
        return _IPF.read(value.value)
    return Options() if word("nr ipf", "nr")(option) == "ipf" else None


def _methods(option: Option) -> tuple[str, ...]:
    items = option.value if isinstance(option.value, tuple) else (option.value,)
    names = [
        item.name if isinstance(item, Option) and item.value is None else item for item in items
    ]
    if not names or not all(isinstance(name, Name) and name.key in METHODS for name in names):
        known = listing(map(str.upper, METHODS), last="or")
        raise options.wrong(option, f"{known}, or several of them in brackets")
    return tuple(dict.fromkeys(name.key for name in names))


def _smooth(option: Option) -> float:
    return SMOOTH_WEIGHT if option.value is None else float(number(0)(option))


_EMPTY = either(
    word("structural sampling", samp="sampling", struct="structural"),
    number(0),
    wanted="STRUCTURAL, SAMPLING or a positive number",
)

MODEL = OptionSet(
    "MODEL",
    flags(
        "averaged clparm corrb cov covb design freq itprint nodesign nogls noint noiter noparm "
        "nopredvar noprint noprofile noresponse oneway operators prob profile wls xpx"
    )
    | {
        "addcell": number(0),
        "alpha": options.probability,
        "covest": word("jackknife fulljackknife sandwich naive"),
        "epsilon": number(0),
        "incomplete": word("drop available patterns em"),
        "maxiter": options.whole(1),
        "method": _methods,
        "missing": _EMPTY,
        "ml": _ml,
        "param": word("effect reference", ref="reference"),
        "predict": word("prob freq", "prob"),
        "smooth": _smooth,
        "title": options.text,
        "zero": _EMPTY,
    },
    {
        "gls": "wls",
        "miss": "missing",
        "p": "predict",
        "pred": "predict",
        "zeros": "zero",
        "zeroes": "zero",
    },
)
RESPONSE = OptionSet(
    "RESPONSE",
    {
        "out": options.data_set,
        "outest": options.data_set,
        "title": options.text,
        "scores": options.numbers,
    },
)
LOGLIN = OptionSet("LOGLIN", {"title": options.text})
HOMOGENEITY = OptionSet(
    "HOMOGENEITY",
    {
        "scores": either(
            word("table ridit rank"),
            options.numbers,
            wanted="TABLE, RIDIT, RANK or numbers in brackets",
        ),
        "symmetry": options.flag,
    },
)
