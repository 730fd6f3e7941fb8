"""Check matrices in files: Matrix Market, SciPy, NumPy, alist, dense text or CSV, and qldpc-challenge JSON."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scipy.io
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import MAX_FILE_BYTES, PathLike, read_bytes, read_text
from qtanner_sinter.basics.writing import refuse_collected, write_file
from qtanner_sinter.codes.code import MAX_ONES, Code, binary_matrix, check_shape, from_supports, supports
from qtanner_sinter.codes.matrix_text import Line, data_lines, dense, integers


def read_matrix(path: PathLike) -> sparse.csr_matrix:
    """One check matrix. The format follows from the content, except that an alist file is named .alist.

    Args:
        path: Matrix Market, NumPy, SciPy, alist, or a dense matrix as text.

    >>> import qtanner_sinter as qt
    >>> code = qt.code_from_matrices(qt.read_matrix("hx.mtx"), qt.read_matrix("hz.mtx"))  # doctest: +SKIP
    """
    with _reading(path):
        if read_bytes(path).startswith((b"PK\3\4", b"\x93NUMPY")):
            arrays = _numpy_arrays(path)
            if len(arrays) != 1:
                raise InputError(f"It holds {len(arrays)} arrays, not one. If they are hx and hz, pass it as the code.")
            return binary_matrix(arrays.popitem()[1], "The matrix")
        text = read_text(path)
        banner = re.search(r"%+\s*MatrixMarket(.*)", text, re.IGNORECASE)
        if banner:
            matrix = _matrix_market(re.findall(r"[a-z-]+", banner[1].lower()), data_lines(text[banner.end() :]))
        elif Path(path).suffix.lower() == ".mtx":
            raise InputError("It lacks the %%MatrixMarket line.")
        elif re.match(r'\s*\{\s*"', text):
            raise InputError("It is a JSON file of a whole code. Pass it as the code, not as one matrix.")
        else:
            matrix = _alist(data_lines(text)) if Path(path).suffix.lower() == ".alist" else dense(text)
        return binary_matrix(matrix, "The matrix")


def read_pair(path: PathLike) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    with _reading(path):
        if Path(path).suffix.lower() == ".npz":
            arrays = {key.lower().replace("_", ""): value for key, value in _numpy_arrays(path).items()}
            if not {"hx", "hz"} <= set(arrays):
                raise InputError("It needs arrays named hx and hz. Give single matrices with --hx and --hz.")
            return binary_matrix(arrays["hx"], "hx"), binary_matrix(arrays["hz"], "hz")
        text = read_text(path)
        data = json.loads(re.sub(r"\A\s*[^{\[\n]*\n", "", text))
        checks = data.get("checks") if isinstance(data, dict) else None
        if not isinstance(checks, dict) or "n" not in data or not {"X", "Z"} <= set(checks):
            raise InputError('It must look like {"n": 4, "checks": {"X": [[0, 1, 2, 3]], "Z": [[0, 1, 2, 3]]}}.')
        return from_supports(checks["X"], data["n"], "checks.X"), from_supports(checks["Z"], data["n"], "checks.Z")


@contextmanager
def _reading(path: PathLike) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, EOFError, OverflowError, RecursionError, zipfile.BadZipFile) as error:
        reason = str(error) if isinstance(error, InputError) else f"It is damaged or in another format ({error})."
        raise InputError(reason if str(path) in reason else f"{path}: {reason}") from None


def _numpy_arrays(path: PathLike) -> dict[str, np.ndarray | sparse.spmatrix]:
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return {"matrix": _npy(data)}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 4 * MAX_FILE_BYTES:
            raise InputError(f"It unpacks to more than the limit of {4 * MAX_FILE_BYTES >> 20} MiB.")
        arrays = {Path(name).stem: _npy(archive.read(name)) for name in archive.namelist()}
    if not {"format", "shape"} <= set(arrays):
        return dict(arrays)
    check_shape(int(arrays["shape"][0]), int(arrays["shape"][-1]), "The matrix")
    matrix = sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's own kernels trust the indices.
    return {"matrix": matrix}


def _npy(data: bytes) -> np.ndarray:
    file, header = io.BytesIO(data), np.lib.format
    read_header = header.read_array_header_1_0 if header.read_magic(file) == (1, 0) else header.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("It holds pickled objects, which are never loaded. Save a plain array, or use save_npz.")
    if np.prod(shape, dtype=float) * dtype.itemsize > len(data):
        raise InputError("It is truncated.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _matrix_market(banner: list[str], lines: list[Line]) -> np.ndarray | sparse.spmatrix:
    """Tidy the text, and let SciPy read it."""
    size = integers(lines[0])
    if len(banner) < 4 or len(size) != (3 if banner[1] == "coordinate" else 2) or banner[2] == "complex":
        raise InputError("Its header must be like `%%MatrixMarket matrix coordinate integer general`, then the sizes.")
    check_shape(size[0], size[1], "The matrix")
    expected = size[2] if len(size) == 3 else size[0] * size[1]
    if expected > MAX_ONES or (expected != len(lines) - 1 and (len(size) == 3 or banner[3] == "general")):
        raise InputError(f"Its header promises {expected:,} entries, and {len(lines) - 1:,} follow.")
    indices = 2 if len(size) == 3 else 0
    body = []
    for number, words in lines[1:]:
        if len(words) != indices + (banner[2] != "pattern"):
            raise InputError(
                f"Line {number} after the header has {len(words)} numbers, which the header does not allow."
            )
        body.append(
            " ".join([*map(str, integers((number, words[:indices]))), *(str(float(w)) for w in words[indices:])])
        )
    kind = "pattern" if banner[2] == "pattern" else "real"
    header = [f"%%MatrixMarket matrix {banner[1]} {kind} {banner[3]}", " ".join(map(str, size))]
    return scipy.io.mmread(io.BytesIO("\n".join([*header, *body, ""]).encode()))


def _alist(lines: list[Line]) -> sparse.csr_matrix:
    """MacKay's layout: columns, rows, the greatest weights, all weights, each column's rows, each row's columns."""
    numbers = [value for line in lines for value in integers(line)]
    if len(numbers) < 4:
        raise InputError("It is too short for an alist file.")
    columns, rows = numbers[:2]
    check_shape(rows, columns, "The matrix")
    weights, entries = numbers[4 : 4 + columns + rows], [value - 1 for value in numbers[4 + columns + rows :] if value]
    if entries and len(entries) == 2 * sum(weights):
        raise InputError("It gives a value with each position, so its matrix is not binary. Only GF(2) is supported.")
    if len(weights) < columns + rows or sum(weights) != len(entries) or min(weights) < 0:
        raise InputError(f"Its weights promise {sum(weights):,} entries, and {len(entries):,} follow.")
    lists = [part.tolist() for part in np.split(np.array(entries, np.int64), np.cumsum(weights)[:-1])]
    matrix = from_supports(lists[columns:], columns, "the row lists")
    if (from_supports(lists[:columns], max(rows, 1), "the column lists") != matrix.T).nnz:
        raise InputError("Its lists by column and by row describe different matrices.")
    return matrix


def save_matrices(code: Code, path: PathLike, hz_path: PathLike | None = None) -> None:
    """Write both matrices to one .json or .npz file, or to two .mtx, .npz, .npy, .alist, .csv or .txt files.

    Args:
        code: A code, as from `load_code`.
        path: The file for both matrices, or for hx.
        hz_path: The file for hz.

    >>> import qtanner_sinter as qt
    >>> qt.save_matrices(qt.load_code("qt-60-2-8"), "hx.mtx", "hz.mtx")  # doctest: +SKIP
    """
    suffixes = [Path(name).suffix.lower() for name in (path, hz_path) if name is not None]
    allowed = (".json", ".npz") if hz_path is None else (".mtx", ".npz", ".npy", ".alist", ".csv", ".txt")
    if not set(suffixes) <= set(allowed) or (hz_path is not None and Path(path) == Path(hz_path)):
        files = "One file for both matrices" if hz_path is None else "Each of two different files"
        raise InputError(f"{files} must end in one of {', '.join(allowed)}.")
    if hz_path is not None:
        contents = {path: _encoded(code.hx, suffixes[0]), hz_path: _encoded(code.hz, suffixes[1])}
    elif suffixes == [".npz"]:
        np.savez_compressed(buffer := io.BytesIO(), hx=code.hx.toarray(), hz=code.hz.toarray())
        contents = {path: buffer.getvalue()}
    else:
        checks = {"X": supports(code.hx), "Z": supports(code.hz)}
        contents = {path: json.dumps({"name": code.name, "n": code.n, "k": code.k, "checks": checks}).encode() + b"\n"}
    for name in contents:
        refuse_collected(name)
    for name, content in contents.items():
        write_file(name, content, keep_old=True)


def _encoded(matrix: sparse.csr_matrix, suffix: str) -> bytes:
    buffer = io.BytesIO()
    if suffix == ".npz":
        sparse.save_npz(buffer, matrix)
    elif suffix == ".npy":
        np.save(buffer, matrix.toarray())
    elif suffix == ".mtx":
        scipy.io.mmwrite(buffer, matrix.astype(np.int64), field="integer", symmetry="general")
    elif suffix == ".alist":
        sides = [supports(matrix.T.tocsr()), supports(matrix)]
        most = [max(map(len, side), default=0) for side in sides]
        lines = [list(matrix.shape[::-1]), most, *([len(item) for item in side] for side in sides)]
        for side, width in zip(sides, most, strict=True):
            lines += [[index + 1 for index in item] + [0] * (width - len(item)) for item in side]
        buffer.write("".join(" ".join(map(str, line)) + "\n" for line in lines).encode())
    else:
        np.savetxt(buffer, matrix.toarray(), fmt="%d", delimiter="," if suffix == ".csv" else " ")
    return buffer.getvalue()
