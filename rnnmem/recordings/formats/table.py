"""Columns of equal length, the same from text, a workbook, a DataFrame or arrays side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import as_float, as_label, is_missing, is_number
from rnnmem.recordings.wording import excerpt


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # empty without a header
    values: NDArray[np.float64]  # NaN where a cell is missing, or is no number
    written: Callable[[], pd.Categorical]  # the cells as strings, which few columns are asked for
    stray: int | None = None  # the first row that is neither a number nor missing
    within: tuple[np.ndarray, int] | None = None  # a matrix that holds it, and its place there
    is_index: bool = False  # of a DataFrame, and so never a unit
    verdict: str = ""  # the file's word on the unit that it holds

    @classmethod
    def of(cls, name: object, content: Any) -> Self:
        """From a vector of any type. Dates and durations become seconds."""
        if isinstance(content, np.ndarray) and not content.dtype.isnative:
            content = content.astype(content.dtype.newbyteorder())
        series = pd.Series(content, copy=False)
        if series.dtype.kind in "mM":
            elapsed = series - series.min() if series.dtype.kind == "M" else series
            name, series = f"{name} (s)", elapsed.dt.total_seconds()
        if series.dtype.kind in "biuf":
            values = series.to_numpy(np.float64, na_value=np.nan)
            return cls(str(name), values, partial(as_cells, series))
        cells = as_cells(series)
        values, stray = numbers_in(cells)
        return cls(str(name), values, partial(pd.Categorical, cells), stray)

    @cached_property
    def cells(self) -> pd.Categorical:
        return self.written()

    @cached_property
    def labels(self) -> pd.Categorical:
        """The cells, with one spelling for each number, and "" for what is missing."""
        codes, names = pd.factorize(np.array(list(map(as_label, self.cells.categories)), object))
        return pd.Categorical.from_codes(codes[self.cells.codes], names)

    @property
    def is_text(self) -> bool:
        return self.stray is not None and bool(np.isnan(self.values).all())

    @cached_property
    def has_fractions(self) -> bool:
        values = self.values[np.isfinite(self.values)]
        return bool((np.abs(values - values.round()) > 1e-9).any())  # 1000 * 0.007 is not 7

    @cached_property
    def has_repeats(self) -> bool:
        known = self.values if self.stray is None else self.labels
        return len(pd.unique(known)) < len(known)


def _side_by_side(columns: Sequence[Column]) -> NDArray[np.float64]:
    """Without a copy, if they lie so already."""
    places = [column.within[1] for column in columns if column.within]
    if (first := columns[0].within) and places == list(range(first[1], first[1] + len(columns))):
        return first[0][:, first[1] : first[1] + len(columns)]
    return np.stack([column.values for column in columns]).T


def as_cells(content: Any) -> pd.Categorical:
    """Values of any type as strings, made once for each that differs."""

    def spelt(value: object) -> str:
        if isinstance(value, bytes):
            return value.decode(errors="backslashreplace").strip()
        return str(value).strip() if isinstance(value, str) else as_label(str(value))

    codes, distinct = pd.factorize(content)
    strings = [*map(spelt, distinct.tolist()), *[""] * bool((codes < 0).any())]
    merged, names = pd.factorize(np.array(strings, object))
    return pd.Categorical.from_codes(merged[codes], names)  # what is missing has the code -1


def numbers_in(cells: pd.Categorical, mark: str = ".") -> tuple[NDArray[np.float64], int | None]:
    """The cells that are numbers with this decimal mark, and the first stray row."""
    other, names = {".": ",", ",": "."}[mark], list(cells.categories)
    is_good = np.array([is_number(cell) and other not in cell for cell in names], bool)
    values = [as_float(c) if good else np.nan for c, good in zip(names, is_good, strict=True)]
    is_stray = ~(is_good | np.array(list(map(is_missing, names)), bool))[cells.codes]
    return np.array(values)[cells.codes], int(is_stray.argmax()) if is_stray.any() else None


@dataclass(frozen=True, eq=False)
class Table:
    """At least one column, and one row."""

    label: str
    columns: tuple[Column, ...]
    index: Column | None = None  # the row numbers of pandas or R, which are no column
    lines: Sequence[int] | None = None  # in text, the line of each row, from 1
    line_word: str = "line"  # a sheet calls them rows
    separator: str = ","  # a space for any whitespace
    remarks: tuple[str, ...] = ()  # titles and comments
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, label: str, columns: Mapping[Any, Any]) -> Self:
        return cls(label, tuple(Column.of(name, own) for name, own in columns.items()))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0].values), len(self.columns)

    @cached_property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def numbers(
        self, columns: Sequence[Column] | None = None, gaps: bool = False
    ) -> NDArray[np.float64]:
        """(row, column) finite numbers or, with `gaps`, NaN too. Errors name the place."""
        columns = self.columns if columns is None else columns
        values = _side_by_side(columns)
        is_bad = np.isinf(values) if gaps else ~np.isfinite(values)
        for place, column in enumerate(columns):
            if column.stray is not None:
                is_bad[column.stray, place] = True
        if is_bad.any():
            row, place = divmod(int(is_bad.argmax()), len(columns))
            raise self._not_a_number(row, columns[place])
        return values

    def transposed(self) -> "Table":
        """A table of one row, as one column."""
        lines = None if self.lines is None else [self.lines[0]] * len(self.columns)
        return replace(self, columns=(Column.of("", self.numbers(gaps=True)[0]),), lines=lines)

    def error(self, row: int, message: str) -> RnnmemError:
        if self.lines is None:
            return RnnmemError(f"{self.label}, row {row}, counting from 0: {message}")
        return RnnmemError(f"{self.label}, {self.line_word} {self.lines[row]}: {message}")

    def _not_a_number(self, row: int, column: Column) -> RnnmemError:
        cell = column.cells[row]
        found = excerpt(cell) if cell else "an empty cell"
        if self.lines is None and column.name:
            found += f" in {excerpt(column.name)}"
        elif len(self.columns) > 2:
            found += f" in column {self.columns.index(column) + 1}"
        one_mark = "Save the numbers with one decimal mark, and no thousands separators."
        if row != column.stray or not is_number(cell):
            problem = f"expected a finite number, such as 1234.5, but found {found}."
            return self.error(row, f"{problem} Correct or remove it.")
        if "," in cell:
            return self.error(
                row, f"the comma in {found} may mark decimals or thousands. {one_mark}"
            )
        return self.error(row, f"{found} has a point, but other numbers have a comma. {one_mark}")
