"""Find the columns that every kind of test file may have, and read their cells."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError
from femrel.files.tables.header import known_unit, plain, plain_name
from femrel.files.tables.table import Column, Table

FAILED, CENSORED, FAILED_EARLIER, FAILED_BETWEEN = range(4)
HOURS = {
    "ms": 1 / 3.6e6,
    "s": 1 / 3600,
    "min": 1 / 60,
    "h": 1.0,
    "d": 24.0,
    "week": 168.0,
    "month": 730.5,
    "year": 8766.0,
}


def words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


_STATUS_WORDS = {
    FAILED: words(
        "failed, fail, fails, failure, f, broke, broken, break, fractured, fracture, ruptured, "
        "cracked, dead, died, death, event, exact, observed, uncensored, not censored, complete, leaked, "
        "bruch, gebrochen, ausfall, ausgefallen, rompu, défaillance, 고장, 파단, 故障, 失效"
    ),
    CENSORED: words(
        "censored, censor, cens, c, right, right censored, rc, r, suspended, suspension, susp, s, survived, "
        "survivor, survive, surviving, survival, runout, run out, intact, unbroken, not broken, unfailed, "
        "not failed, no failure, no fail, did not fail, no break, alive, running, still running, "
        "did not break, not fractured, no fracture, working, ok, pass, passed, p, removed, withdrawn, "
        "kein bruch, zensiert, durchläufer, intakt, censuré, 중단, 관측중단, 打ち切り, 删失"
    ),
    FAILED_EARLIER: words("left, left censored, lc, l"),
    FAILED_BETWEEN: words("interval, interval censored, ic, i"),
}
_STATUS = {word: status for status, spellings in _STATUS_WORDS.items() for word in spellings}
_ALSO_NOTES = ("right", "complete", "did not break")  # these alone do not make a column the status
# In free text, such as a column of notes.
_SURVIVAL_NOTE = re.compile(
    r"\b(?:(?:not|no|never|without|didn.?t) (?:yet )?(?:break|broke|fail|fractur|ruptur)|surviv|unbroken"
    r"|unfailed|intact|run.?out|censored|suspended|still (?:running|working|alive)|kein bruch)"
)
_TRUTH = dict.fromkeys(words("1, true, t, yes, y, wahr, ja, vrai, oui"), True) | dict.fromkeys(
    words("0, false, no, n, falsch, nein, faux, non"), False
)
_SAYS_CENSORED = words(
    "censored, suspended, suspension, survived, survivor, runout, run out, intact, alive, passed, unbroken"
)
# Some programs write 1 for censored under these headers, and others 1 for failed.
_SAYS_EITHER = words("c, cens, censor, censoring")
STATUS_NAMES = (
    *_SAYS_CENSORED,
    *_SAYS_EITHER[1:],
    *words("status, state, event, failed, broke, broken, fractured, uncensored, zustand, 상태"),
)
# These help to find the header. A word that a cell could hold would not.
STATUS_HEADERS = tuple(name for name in STATUS_NAMES if name not in _STATUS)
COUNT_NAMES = words(
    "count, counts, quantity, qty, freq, number of units, number of specimens, number in state, anzahl, 수량"
)
_MAYBE_COUNT_NAMES = words("n, num, number, frequency, units, devices, specimens, parts, weight")
_COUNTING_WORDS = {"count", "failures", "failed", "qty", "quantity"}
_TESTED = re.compile(r"\b(tested|survivors|surviving|suspensions|remaining|at risk|on test|sample size)\b")
UNIT_NAMES = words(
    "unit, unit id, unit no, unit number, id, serial, serial no, serial number, sn, s n, sample, sample id, "
    "sample no, specimen, specimen id, specimen no, device, device id, dut, part, part id, "
    "package, chip, die, spl, item, name, no, nr, #"
)
GROUP_NAMES = words("group, batch, lot")
_LABEL_NAMES = (*UNIT_NAMES, *GROUP_NAMES, *words("index, row, run, test, lab, wafer, number, n"))


def headers(table: Table, **roles: Column | None) -> dict[str, str]:
    """The header for each role that has a column; no column may have two roles."""
    used = {role: column for role, column in roles.items() if column}
    for role, column in used.items():
        if (first := next(name for name, other in used.items() if other is column)) != role:
            raise InputError(
                f'{table.label}: column "{column.header}" cannot be both the {first} and the {role}.'
            )
    return {role: column.header for role, column in used.items()}


def given_columns(table: Table, *names: str | None) -> list[Column | None]:
    return [table.column(name) for name in names if name is not None]


def measured_column(
    table: Table,
    role: str,
    option: str,
    given: str | None,
    *,
    names: Sequence[str],
    units: Collection[str] = (),
    taken: Sequence[Column | None] = (),
) -> Column:
    """By a whole name, by a word of the name, by the unit, or as the only numbers that are not labels."""
    if given is not None:
        return table.column(given)
    free = table.others(taken)
    numeric = [column for column in free if column.is_numeric]
    fitting = [
        column for column in numeric if not units or column.unit in units or not known_unit(column.unit or "")
    ]
    for found in (
        [column for column in free if column.name in names and (column in fitting or column not in numeric)],
        [
            column
            for column in fitting
            if set(column.name.split()) & set(names) and " per " not in column.name
        ],
        [column for column in numeric if column.unit in units],
        [column for column in fitting if not is_label(table, column)],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise table.undecided(role, option, found)
    raise table.undecided(role, option, [])


def is_label(table: Table, column: Column) -> bool:
    if column.name in _LABEL_NAMES:
        return column.unit is None
    unnamed = not column.name and len(table.columns) > 1
    return unnamed and ((table.has_header and column.position == 1) or _is_row_number(column))


def _is_row_number(column: Column) -> bool:
    cells = [cell.removesuffix(".0") for cell in column.cells[:50].tolist()]
    return len(cells) > 2 and any(
        cells == [str(first + row) for row in range(len(cells))] for first in (0, 1)
    )


def _spellings(column: Column) -> set[str]:
    return {
        plain_name(cell).removesuffix(".0").removesuffix(",0") for cell in set(column.cells[:5000].tolist())
    } - {""}


def status_column(table: Table, given: str | None, taken: Sequence[Column | None]) -> Column | None:
    """By its name, or else by its cells, since to overlook it would count every survivor as failed."""
    if given is not None:
        return table.column(given)
    # A "passed proof" tells of an earlier test.
    free = [(column, _spellings(column)) for column in table.others(taken) if "proof" not in column.name]
    numeric = [column for column, _ in free if column.is_numeric]
    hints = {*STATUS_NAMES, *words("fail, failure, outcome, result, delta")}
    for found in (
        [column for column, _ in free if column.name in STATUS_NAMES],
        [
            column
            for column, cells in free
            if any(
                len(cell) > 2 and _STATUS.get(cell) in (FAILED, CENSORED)
                for cell in cells
                if cell not in _ALSO_NOTES and column not in numeric
            )
            or (cells in ({"f", "s"}, {"f", "c"}, {"f", "p"}))
            or (cells and cells <= set(_TRUTH) and (column.name == "c" or set(column.name.split()) & hints))
        ],
    ):
        if len(found) > 1:
            raise table.undecided("status", "--status", found)
        if found:
            return found[0]
    return None


def read_status(column: Column | None, rows: int) -> Ints:
    if column is None:
        return np.full(rows, FAILED)
    labels, codes = column.labels()
    spellings = [plain_name(label) if label[:1] != "-" else label for label in labels]
    true, false = _answers(column, has_digits=bool({"0", "1"} & set(spellings)))
    truth = _TRUTH | ({"f": False} if "t" in spellings else {})
    meaning = _STATUS | {word: true if is_true else false for word, is_true in truth.items()}
    # Some mark only the survivors, and leave the rest empty.
    if true == CENSORED:
        meaning |= {"x": CENSORED, "none": FAILED}
    if "" in labels and {meaning.get(spelling) for spelling in spellings if spelling} == {CENSORED}:
        spellings = [
            spelling if label else "failed" for spelling, label in zip(spellings, labels, strict=True)
        ]
    status = np.array([meaning.get(spelling, -1) for spelling in spellings])[codes]
    column.require(status >= 0, 'is not a status. Write "failed" or "censored".')
    return np.asarray(status)


def _answers(column: Column, *, has_digits: bool) -> tuple[int, int]:
    """What yes and no mean under this header. Unless it says otherwise, yes is a failure."""
    stated = re.search(r"([01])\s*[=:]\s*([a-z]+)", plain(column.header))  # "status (1 = censored)"
    if stated and _STATUS.get(stated[2]) in (FAILED, CENSORED):
        survived = (stated[1] == "1") == (_STATUS[stated[2]] == CENSORED)
        return (CENSORED, FAILED) if survived else (FAILED, CENSORED)
    header = set(re.sub(r"\b(run|right) (out|censored)", "censored", column.name).split())
    header |= {"censored"} if "rightcensored" in header else set()
    said = {_STATUS.get(word) for word in header if len(word) > 1 or word == column.name}
    either = header & {*_SAYS_EITHER, "ok"} or {FAILED, CENSORED} <= said
    if either and has_digits:
        raise InputError(
            f'{column.origin.label}: under "{column.header}", 1 could mean failed or censored. Rename the '
            'column "failed" or "censored", whichever 1 stands for.'
        )
    if {"left", "censored"} <= header:
        return FAILED_EARLIER, FAILED
    survived = bool(header & {*_SAYS_CENSORED, *_SAYS_EITHER} or said - {None} == {CENSORED})
    return (CENSORED, FAILED) if survived != bool(header & {"not", "no", "non"}) else (FAILED, CENSORED)


def count_column(table: Table, given: str | None, taken: Sequence[Column | None]) -> Column | None:
    if column := table.find("count", names=COUNT_NAMES, option="--count", given=given, taken=taken):
        return column
    # "n" and "number" often just number the rows, and then no value comes twice, or each does once a lot.
    found = [
        column
        for column in table.others(taken)
        if column.name in _MAYBE_COUNT_NAMES
        and column.unit is None
        and all(re.fullmatch(r"\d+([.,]0)?", cell) for cell in column.cells[:200].tolist())
        and np.unique(column.cells).size < len(table)
        and not _numbers_each_lot(column)
    ]
    if len(found) > 1:
        raise table.undecided("count", "--count", found)
    return found[0] if found else None


def _numbers_each_lot(column: Column) -> bool:
    uses = Counter(re.sub(r"[.,]0$", "", cell) for cell in column.cells[:5000].tolist())
    return uses["1"] == uses["2"] == uses["3"] == max(uses.values())


def read_counts(column: Column | None, rows: int) -> Floats:
    if column is None:
        return np.ones(rows)
    counts = column.numbers()
    whole = (counts >= 0) & (counts <= 1e12) & (counts == np.round(counts))
    column.require(whole, "is not a count. Give a whole number of specimens.")
    return counts


def overlooked(
    table: Table,
    taken: Sequence[Column | None],
    *,
    status: Column | None,
    count: Column | None,
    count_was_named: bool,
) -> list[str]:
    """Warnings about columns that look as if they would change the answer, were they taken otherwise."""
    warnings = []
    if count and not count_was_named and count.name in _MAYBE_COUNT_NAMES:
        warnings.append(
            f'Column "{count.header}" was taken for the number of specimens that each row stands for. '
            'If it is, head it "count"; if not, head it "id".'
        )
    for column in table.others(taken):
        cells = _spellings(column)
        if status is None and len(cells) == 2 and cells <= set(_TRUTH) and column.name not in _LABEL_NAMES:
            warnings.append(
                f'Column "{column.header}" was not used, and every row counted as a failure. '
                "If it says which failed, name it with --status."
            )
        elif status is None and (note := _survival_note(column)):
            warnings.append(
                f'Column "{column.header}" says {note[:60]!r}, but was not used, and every row counted as a '
                'failure. If some did not fail, add a column "status" of "failed" or "censored".'
            )
        elif _TESTED.search(column.name) and column.is_numeric and column.unit is None:
            warnings.append(
                f'Column "{column.header}" was not used. If it counts specimens that did not fail, give '
                'them rows of their own, with a "count" and the "status" censored.'
            )
        elif (
            count is None
            and (column.name in _MAYBE_COUNT_NAMES or set(column.name.split()) & _COUNTING_WORDS)
            and column.unit is None
            and column.is_numeric
            and not _is_row_number(column)
        ):
            warnings.append(
                f'Column "{column.header}" was not used, and every row counted once. '
                "If it counts specimens, name it with --count."
            )
    return warnings


def _survival_note(column: Column) -> str | None:
    cells: Iterable[str] = () if column.is_numeric else dict.fromkeys(column.cells.tolist())
    absent = {"none"} if {"failure", "fracture"} & set(column.name.split()) else set()
    return next(
        (cell for cell in cells if cell.lower() in absent or _SURVIVAL_NOTE.search(cell.lower())), None
    )
