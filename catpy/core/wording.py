"""The turns of phrase that messages share."""

from collections.abc import Iterable

_NEAR = 0.65  # difflib's similarity from which a word is taken for a misspelling of another


def abridged(items: Iterable[object], most: int) -> list[str]:
    """The first `most` items as text, and then how many more there are."""
    words = [str(item) for item in items]
    return words if len(words) <= most else [*words[:most], f"{len(words) - most:,} more"]


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """The items as in "a, b and c", cut short after `most` of them."""
    words = abridged(items, most)
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(count: float, noun: str, nouns: str = "") -> str:
    """A count with its noun, as in "1 row" or "1,200 rows". `nouns` is an irregular plural."""
    number = f"{int(count):,}" if count == int(count) else f"{count:,.6g}"
    return f"{number} {noun if count == 1 else nouns or noun + 's'}"


def near_miss(word: str, choices: Iterable[str]) -> str:
    """A question that offers the nearest choice, or nothing if none is near."""
    import difflib

    spelt = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), spelt, n=1, cutoff=_NEAR)
    return f"Did you mean {spelt[near[0]]}?" if near else ""


def suggestion(word: str, choices: Iterable[str], what: str = "choices") -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    if not (distinct := list(dict.fromkeys(choices))):
        return f"There are no {what}."
    return near_miss(word, distinct) or f"The {what} are: {listing(distinct, 24)}."
