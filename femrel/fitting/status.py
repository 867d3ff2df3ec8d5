"""The status of each row of a test: whether it failed at its value, before it, or not at all."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from femrel.arrays import Ints
from femrel.errors import InputError
from femrel.files.tables.column import Column
from femrel.files.tables.header import plain, plain_name
from femrel.files.tables.numbers import means_no_value
from femrel.files.tables.roles import LABEL_NAMES, Roles, words
from femrel.files.tables.table import listed

FAILED, CENSORED, FAILED_EARLIER, FAILED_BETWEEN = range(4)
_UNKNOWN = -1

_PLAIN_FAILURES = words("failed, fail, fails, failure, f")
_STATUS_WORDS = {
    FAILED: _PLAIN_FAILURES
    + words(
        "broke, broken, break, fractured, fracture, ruptured, "
        "cracked, dead, died, death, event, exact, observed, uncensored, not censored, complete, leaked, "
        "bruch, gebrochen, ausfall, ausgefallen, rompu, défaillance, 고장, 파단, 故障, 失效"
    ),
    CENSORED: words(
        "censored, censor, cens, c, right, right censored, right cens, rc, r, suspended, suspension, "
        "susp, s, survived, survivor, survive, "
        "surviving, survival, runout, run out, intact, unbroken, not broken, unfailed, "
        "not failed, no failure, no fail, did not fail, no break, alive, running, still running, "
        "did not break, not fractured, no fracture, working, ok, pass, passed, p, removed, withdrawn, "
        "kein bruch, zensiert, durchläufer, intakt, censuré, 중단, 관측중단, 打ち切り, 删失"
    ),
    FAILED_EARLIER: words("left, left censored, left cens, lc, l"),
    FAILED_BETWEEN: words("interval, interval censored, interval cens, ic, i"),
}
_STATUS = {word: status for status, spellings in _STATUS_WORDS.items() for word in spellings}
_ALSO_NOTES = ("right", "complete", "did not break")  # these alone do not make a column the status
# In free text, such as a column of notes.
_SURVIVAL_NOTE = re.compile(
    r"\b(?:(?:not|no|never|without|didn.?t) (?:yet )?(?:break|broke|fail|fractur|ruptur)|surviv|unbroken"
    r"|unfailed|intact|run.?out|censored|suspended|still (?:running|working|alive|good|ok)|kein bruch)"
)
_YES = words("1, true, t, yes, y, wahr, ja, vrai, oui")
_NO = words("0, false, no, n, falsch, nein, faux, non")

_SAYS_CENSORED = words(
    "censored, suspended, suspension, survived, survivor, runout, run out, intact, alive, passed, unbroken"
)
# Some programs write 1 for censored under these headers, and others 1 for failed.
_SAYS_EITHER = words("cens, censor, censoring")
# Under these, the textbooks and R's survival package write 1 for a failure.
_BY_CONVENTION = words("status, state, delta, zustand, 상태")
_STATUS_NAMES = (
    *_SAYS_CENSORED,
    *_SAYS_EITHER,
    *words("status, state, event, failed, broke, broken, fractured, uncensored, zustand, 상태"),
)
_OUTCOME_WORDS = words("result, outcome, mode, cause, type, code, failure, fracture")
# These help to find the header. A word that a cell could hold would not.
STATUS_HEADERS = tuple(name for name in _STATUS_NAMES if name not in _STATUS)


def find_status(roles: Roles) -> Column | None:
    """Find the column by its name, or else by its cells: to overlook it would count survivors as failed."""
    free = [column for column in roles.unused if "proof" not in column.name]  # that was an earlier test
    origin = roles.columns.get("origin")
    return roles.optional(
        "status",
        "status",
        [column for column in free if column.name in _STATUS_NAMES and not _lists_survivors(column)],
        [column for column in free if _holds_statuses(column)],
        [column for column in free if "since" in roles.columns and _holds_kinds_of_censoring(column)],
        [origin] if origin and CENSORED in _telling_statuses(origin) else [],
    )


def _lists_survivors(column: Column) -> bool:
    """Under "censored" there may stand the survivors' own values, in place of a flag for each row."""
    values = column.numbers_if_readable() if speaks_of_survivors(column) else None
    return values is not None and bool(np.nanmin(values) > 1)


def _spellings(column: Column) -> set[str]:
    return {re.sub("[.,]0$", "", plain_name(cell)) for cell in set(column.cells[:5000].tolist())} - {""}


def _telling_statuses(column: Column) -> set[int | None]:
    """Return the statuses that its cells spell out in words that could hardly be anything else."""
    return {_STATUS.get(cell) for cell in _spellings(column) if len(cell) > 2 and cell not in _ALSO_NOTES}


def _holds_statuses(column: Column) -> bool:
    cells = _spellings(column)
    if cells and cells <= {*_YES, *_NO}:
        hints = {*_STATUS_NAMES, *words("fail, failure, outcome, result, delta")}
        is_plural = column.name.removesuffix("s") in _SAYS_CENSORED
        return column.name == "c" or is_plural or bool(column.words & hints)
    if cells in ({"f", "s"}, {"f", "c"}, {"f", "p"}):
        return True
    if column.words & {*_STATUS_NAMES} and cells and cells <= _STATUS.keys():
        return True
    # "left" and "right" alone could be the two sides of a part.
    return not column.is_numeric and bool(_telling_statuses(column) & {FAILED, CENSORED, FAILED_BETWEEN})


def _holds_kinds_of_censoring(column: Column) -> bool:
    """Beside the two ends of an interval, a "type" of L and R is not the side of a part."""
    cells = _spellings(column)
    says_kind = "i" in cells or column.words & {*_OUTCOME_WORDS, "kind"}
    return bool(says_kind) and len(cells) > 1 and cells <= {"l", "left", "r", "right", "i", "f"}


def read_status(roles: Roles, failed: Sequence[str] = ()) -> Ints:
    """Return each row's status, and note how each word was understood.

    `failed` has the user's words for a failure. All other words then mark survivors.
    """
    column = roles.columns.get("status")
    option = roles.table.option
    if column is None:
        if failed:
            raise roles.table.ask_for("status", "status", [])
        return np.full(len(roles.table), FAILED)

    labels, label_of_row = column.labels()
    meanings = _as_told(column, labels, failed) if failed else _as_written(roles, column, labels)
    status = np.array(meanings)[label_of_row]
    column.require(
        status != _UNKNOWN,
        "is not a status",
        f'write "failed" or "censored", or say with {option("failed")} which statuses are failures. '
        f'If this column is no status, give {option("status")} as "none"',
    )
    names = ("failed", "survived", "failed earlier", "failed since the last look")
    understood = [
        f"{listed([label for label, own in zip(labels, meanings, strict=True) if own == meaning])} {name}"
        for meaning, name in enumerate(names)
        if meaning in meanings
    ]
    roles.notes.append(f"Status: {'; '.join(understood)}.")
    return np.asarray(status)


def _as_told(column: Column, labels: list[str], failed: Sequence[str]) -> list[int]:
    spellings = list(map(plain, labels))
    failed = [failed] if isinstance(failed, str) else failed
    told = {plain(text) for text in failed}
    if absent := sorted(told - set(spellings)):
        raise InputError(f"no row says {listed(absent, 'or')}", f"it has {listed(labels)}", column.place)

    def meaning(spelling: str) -> int:
        known = _STATUS.get(plain_name(spelling), _UNKNOWN)
        if spelling in told:
            # "left" still says when, though a lone L may be a mode of failure.
            return known if known in (FAILED_EARLIER, FAILED_BETWEEN) and len(spelling) > 1 else FAILED
        return CENSORED

    return list(map(meaning, spellings))


def _as_written(roles: Roles, column: Column, labels: list[str]) -> list[int]:
    spellings = [label if label.startswith("-") else plain_name(label) or label for label in labels]
    meaning_of = _STATUS.copy()
    if {*spellings} & {*_YES, *_NO, "x", "none"}:
        yes, no = _meaning_of_yes_and_no(roles, column, spellings)
        meaning_of |= dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
        if "t" in spellings:
            meaning_of["f"] = no
        if yes == CENSORED:
            meaning_of |= {"x": CENSORED, "none": FAILED}
    # Some mark only the survivors, and leave the rest empty.
    if {meaning_of.get(spelling) for spelling in spellings if spelling} == {CENSORED}:
        meaning_of[""] = FAILED

    unknown = [spelling for spelling in spellings if spelling not in meaning_of]
    known = [word for word in spellings if word in meaning_of]
    # Under another header than "status" or "event", "right" beside "top" is a place.
    could_be_places = "right" in known and column.name not in _STATUS_NAMES
    if unknown and not could_be_places and _are_failure_modes(unknown, known):
        meaning_of |= dict.fromkeys(unknown, FAILED)
        if column is not roles.columns.get("origin"):
            roles.warnings.append(
                f'Under "{column.header}", {listed(unknown)} counted as failed, in one way or another. '
                f"If that is wrong, say with {roles.table.option('failed')} which statuses are failures."
            )
    return [meaning_of.get(spelling, _UNKNOWN) for spelling in spellings]


def _are_failure_modes(unknown: list[str], known: list[str]) -> bool:
    """In a column of "leak", "crack" and "suspended", each word but the last says how a unit failed."""
    statuses = {_STATUS.get(word) for word in known}
    if CENSORED not in statuses or statuses - {FAILED, CENSORED}:
        return False
    # Beside "failed" another word is a third state, and beside modes A and B a C may be a third mode.
    if any(word in _PLAIN_FAILURES or len(word) == 1 for word in known):
        return False
    return not any(
        not re.search(r"[^\W\d]", word)
        or means_no_value(word.replace(" ", "/"))
        or _SURVIVAL_NOTE.search(word)
        or get_close_matches(word, _STATUS_WORDS[CENSORED], cutoff=0.8)  # a typing error
        for word in unknown
    )


def _meaning_of_yes_and_no(roles: Roles, column: Column, spellings: list[str]) -> tuple[int, int]:
    """A yes, a true or a 1 answers the question that the header asks."""
    option = roles.table.option("failed")
    stated = re.search(r"([01])\s*[=:-]\s*([a-z]+)", plain(column.header))  # "status (1 = censored)"
    if stated and _STATUS.get(stated[2]) in (FAILED, CENSORED):
        yes_survived = (stated[1] == "1") == (_STATUS[stated[2]] == CENSORED)
        return (CENSORED, FAILED) if yes_survived else (FAILED, CENSORED)

    header = _header_words(column)
    said = _said_by_header(column)
    says_either = header & {*_SAYS_EITHER, "c", "ok"} or said == {FAILED, CENSORED}
    if says_either and {"0", "1"} & {*spellings}:
        raise InputError(
            "1 could mean failed or censored",
            f"give {option} as 1 or 0, whichever marks a failure",
            column.place,
        )
    if {"left", "censored"} <= header:
        return FAILED_EARLIER, FAILED
    is_negated = bool(header & {"not", "no", "non", "free"})
    if not said and not header & {*_SAYS_EITHER, "c"} and (is_negated or column.name not in _BY_CONVENTION):
        roles.warnings.append(
            f'The header "{column.header}" does not say what a 1 or a yes means. It counted as '
            f"{'a survivor' if is_negated else 'a failure'}; say with {option} which value marks a failure."
        )
    asks_of_survival = bool(header & {*_SAYS_CENSORED, *_SAYS_EITHER, "c"}) or said == {CENSORED}
    return (CENSORED, FAILED) if asks_of_survival != is_negated else (FAILED, CENSORED)


def _header_words(column: Column) -> set[str]:
    return set(re.sub(r"\b(run ?outs?|right ?censored)", "censored", column.name).split())


def _said_by_header(column: Column) -> set[int]:
    """Return which of failure and survival the header speaks of, in the singular or the plural."""
    own_words = [word for word in _header_words(column) if len(word) > 1 or word == column.name]
    said = {_STATUS.get(form) for word in own_words for form in (word, re.sub(r"(?<=\w{3})s$", "", word))}
    return {status for status in (FAILED, CENSORED) if status in said}


def speaks_of_survivors(column: Column) -> bool:
    """Tell whether its header does, as "Right censored" and "Suspensions (h)" do."""
    return (len(column.name) > 2 and CENSORED in _said_by_header(column)) or bool(
        _SURVIVAL_NOTE.search(column.name)
    )


def sign_of_survivors(column: Column, is_origin: bool) -> str | None:
    """Return a cell that seems to tell of a survivor, in a column that was not taken for the status."""
    cells = {plain(cell).removesuffix(".0"): cell for cell in dict.fromkeys(column.cells[:5000].tolist())}
    if len(cells) < 2 or column.name in LABEL_NAMES:
        return None
    meanings = {cell: _STATUS.get(plain_name(cell)) for cell in cells}
    survivals = [cell for cell in cells if meanings[cell] == CENSORED]
    signs = [cell for cell in cells if _SURVIVAL_NOTE.search(cell)]
    if cells.keys() <= {*_YES, *_NO, ""} or cells.keys() <= {"<", "=", ">", ""}:
        signs += filter(None, reversed(cells))
    if 2 * list(meanings.values()).count(None) < len(cells):
        signs += survivals
    if is_origin or (column.unit is None and column.words & {*_OUTCOME_WORDS}):
        # Beside kinds of failure, a survivor has no kind, or one that reads like a survival.
        signs += survivals + [cell for cell in cells if means_no_value(cell) or cell in ("", "0")]
    if column.name in ("result", "outcome") and not column.is_numeric:
        signs += reversed(cells)
    return cells[signs[0]] if signs else None
