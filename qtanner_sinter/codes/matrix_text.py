"""Rows of numbers in text, as people save them and as programs print them."""

import re
import warnings

import numpy as np

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import check_shape

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")  # Looks like a comment.
Line = tuple[int, list[str]]


def data_lines(text: str) -> list[Line]:
    """Each line's number and numbers, less comments, blank lines and leading titles."""
    lines: list[Line] = []
    for number, raw in enumerate(text.split("\n"), 1):
        if cell := _SPREADSHEET_ERROR.search(raw):
            raise InputError(f"Line {number} has the spreadsheet error {cell[0]} where a number belongs.")
        line = re.sub(r"[#%].*|[\[\]\"']", "", raw).strip().rstrip(",;|\t ").lstrip("|\t")
        line = re.sub(r"(?i)\b(true|false)\b", lambda word: str(int(word[0].lower() == "true")), line)
        if not line:
            continue
        if re.fullmatch(r"\d+(,\d+)?(\s*[;\t|]\s*\d+(,\d+)?)+", line):
            line = line.replace(",", ".")  # Decimal commas.
        words = re.split(r"\s*[,;|]\s*|\s+", line)
        bad = [word for word in words if not _NUMBER.fullmatch(word)]
        # A first row with a typo must not pass for a title.
        is_title = not lines and 2 * len(bad) > len(words) - 2 and len(re.findall(r"[^01\s,;|.]", line)) > len(line) / 5
        if not bad:
            lines.append((number, words))
        elif not is_title or not re.search(r"[^\W\d]|--|==", line):
            raise InputError(
                f"Line {number} has {repr(bad[0][:30]) if bad[0] else 'an empty cell'} where a number belongs."
            )
    if not lines:
        raise InputError("It holds no numbers.")
    return lines


def integers(line: Line) -> list[int]:
    values = [float(word) for word in line[1]]
    if not all(value.is_integer() for value in values):
        raise InputError(f"Line {line[0]} must hold whole numbers.")
    return [int(value) for value in values]


def dense(text: str) -> np.ndarray:
    """A table, with or without pandas' labels, or a matrix as Python, NumPy, MATLAB, Mathematica or GAP prints it."""
    if re.search(r"(?m)^[^#%\n]*[01][.,]?\s+(\.\.\.|…|⋯)[,\s]+[01]|^\s*\.\.\.,?\s*$\n\s*\[", text):
        raise InputError("It was printed with `...` in place of most entries. Save it whole, as with numpy.savetxt.")
    blocks = re.split(r"(?im)^\s*Columns? \d+(?: (?:through|to|and) \d+)?:?\s*$", text)[1:]
    if not blocks:
        rows = _a_row_a_line(text)
        matrix = _table(_without_labels(rows))
        _mind_blank_column(rows, matrix.shape[1])
        return matrix
    parts = [_table(data_lines(block)) for block in blocks]
    if len({len(part) for part in parts}) > 1:
        raise InputError("Its blocks of columns have different numbers of rows.")
    return np.hstack(parts)


def _mind_blank_column(text: str, width: int) -> None:
    """Some programs end each row with the separator, and a spreadsheet saves a last column of blanks the same way."""
    rows = [row for row in re.sub(r"[#%].*|[ \r\"']", "", text).split("\n") if row.strip(",;\t")]
    separator = rows[-1][-1]
    if separator not in ",;\t" or separator not in rows[-1].rstrip(separator):
        return
    header = rows[0].split(separator)
    if header[-1] and len(header) == rows[-1].count(separator) + 1:
        raise InputError(f"Its last column, {header[-1][:30]!r}, has empty cells where numbers belong. Write 0 there.")
    warnings.warn(
        f"The matrix's rows end in an empty cell, which is left out, so it has {width} columns. If that cell stands "
        "for a qubit, write 0 in it.",
        stacklevel=4,
    )


def _a_row_a_line(text: str) -> str:
    bare = re.sub(r"[#%].*", "", text)
    bare = re.sub(r"Z\(2\)(\^0)?", "1", bare.replace("0*Z(2)", "0")).replace("{", "[").replace("}", "]")
    if _SPREADSHEET_ERROR.search(text):
        return text
    if nested := re.search(r"\[\s*\[", bare):
        inner = bare[nested.start() + 1 :]
        if inner.count("[") + 1 != inner.count("]"):
            raise InputError("Its brackets do not match. Is it cut short?")
        rows, between = re.findall(r"\[([^\[\]]*)\]", inner), re.sub(r"\[[^\[\]]*\]", "", inner).rpartition("]")[0]
        if between.strip(",; \t\n"):
            raise InputError("It must hold one matrix, as a list of rows, and nothing between the rows.")
        return "\n".join(" ".join(row.split()) for row in rows)
    if bare.count("[") == 1 and (flat := re.search(r"\[([^\]]*[;\n][^\]]*)\]", bare)):
        return re.sub(r"\.\.\.\s*\n", " ", flat[1]).replace(";", "\n")
    # Rows like 101;011 or 1 0 1; 0 1 1. Cells like 1;0;1 or 1,0;0,0 stay one row.
    row = r"\s*(?:[01]{2,}|[01](?: +[01])+|[01](?:, *[01]){2,})\s*"
    return bare.replace(";", "\n") if re.fullmatch(rf"(?:{row};)+(?:{row})?\s*", bare) else text


def _without_labels(text: str) -> list[Line]:
    """Drop a first row and a first column that count 0, 1, 2, ... or 1, 2, 3, ..., which no matrix of bits does."""
    text, has_corner = re.subn(
        r"""(?m)\A((?:[^\d\n]*\n)*)(?:""|Unnamed: 0|index)?[,;\t](?="?[01]"?[,;\t])""", r"\1", text
    )
    lines = data_lines(text)

    def counts(words: list[str], least: int) -> bool:
        numbers = [float(word) for word in words]
        return len(words) >= least and numbers in ([*range(len(words))], [*range(1, len(words) + 1)])

    has_header = len(lines) > 1 and counts(lines[0][1], 2 if has_corner else 3)
    has_index = has_header and len(lines[1][1]) == len(lines[0][1]) + 1
    lines = lines[has_header:]
    if len(lines[0][1]) > 1 and counts([words[0] for _, words in lines], 1 if has_index else 3):
        return [(number, words[1:]) for number, words in lines]
    return lines


def _table(lines: list[Line]) -> np.ndarray:
    if all(len(words) == 1 and words[0].isdigit() for _, words in lines):
        lines = [(number, list(words[0])) for number, words in lines]
    for number, words in lines:
        if len(words) != len(lines[0][1]):
            raise InputError(
                f"Line {number} has {len(words)} entries, and line {lines[0][0]} has {len(lines[0][1])}. A dense "
                "matrix needs rows of one length; an alist file needs the suffix .alist."
            )
    check_shape(len(lines), len(lines[0][1]), "The matrix")
    return np.array([np.array(words, np.float32) for _, words in lines])
