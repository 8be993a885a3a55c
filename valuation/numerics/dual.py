"""Automatic differentiation by dual numbers: a column that carries its own derivatives.

The pricers thus give risk with no second set of formulas. Each operation applies the chain rule as it goes, which is
forward mode (Griewank and Walther, *Evaluating Derivatives*).

A flow depends on a curve at only a few days. Each such dependence is a term: a key and a weight for every row. So
the cost of all deltas is a small multiple of one valuation, whatever the number of quotes.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from products.core.arrays import Floats, Ints, expand
from valuation.numerics.sources import Gradient, Source, TableSource


class Term(NamedTuple):
    """One way in which a column depends on a source. Each entry says: d(row) / d(the source at its key) = weight."""

    source: Source
    keys: Ints  # such as a curve's days
    weights: Floats
    rows: Ints | None = None  # None: one entry for each row, in order

    def row_numbers(self) -> Ints:
        return np.arange(len(self.keys)) if self.rows is None else self.rows

    def _at_rows(self, column: Any) -> Any:
        return column if self.rows is None or np.ndim(column) == 0 else column[self.rows]

    def times(self, partial: Any) -> "Term":
        """The chain rule, for a partial derivative that is by row."""
        return self._replace(weights=self.weights * self._at_rows(partial))

    def only(self, is_kept: Any) -> "Term":
        return self._replace(weights=np.where(self._at_rows(is_kept), self.weights, 0.0))

    def moved(self, destinations: Ints) -> "Term":
        """The same entries, with each row sent to its destination."""
        return self._replace(rows=self._at_rows(destinations))

    def taken(self, chosen: Ints, count: int) -> "Term":
        """The entries of the chosen rows, which may repeat, out of `count` in all."""
        if self.rows is None:
            return Term(self.source, self.keys[chosen], self.weights[chosen])
        order = np.argsort(self.rows, kind="stable")
        entries = np.bincount(self.rows, minlength=count)
        first_entry = np.cumsum(entries) - entries
        rows, position = expand(entries[chosen])
        picked = order[first_entry[chosen][rows] + position]
        return Term(self.source, self.keys[picked], self.weights[picked], rows)


# Given the inputs and the result, the derivative to each input.
_PARTIALS: dict[np.ufunc, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda x, y, z: None, lambda x, y, z: None),
    np.subtract: (lambda x, y, z: None, lambda x, y, z: -1.0),
    np.multiply: (lambda x, y, z: y, lambda x, y, z: x),
    np.true_divide: (lambda x, y, z: 1 / y, lambda x, y, z: -z / y),
    np.power: (lambda x, y, z: y * x ** (y - 1), lambda x, y, z: z * np.log(x)),
    np.maximum: (lambda x, y, z: x >= y, lambda x, y, z: x < y),
    np.minimum: (lambda x, y, z: x <= y, lambda x, y, z: x > y),
    np.negative: (lambda x, z: -1.0,),
    np.absolute: (lambda x, z: np.sign(x),),
    np.square: (lambda x, z: 2 * x,),
    np.sqrt: (lambda x, z: 0.5 / z,),
    np.exp: (lambda x, z: z,),
    np.expm1: (lambda x, z: z + 1,),
    np.log: (lambda x, z: 1 / x,),
    np.log1p: (lambda x, z: 1 / (1 + x),),
}
# Tests and roundings are flat, so they give plain arrays. copysign is only ever used to round.
_FLAT = {
    *(np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal, np.isnan, np.isfinite),
    *(np.floor, np.rint, np.sign, np.copysign),
}
# More terms than this cost more to carry than the gradient that they add up to.
_MOST_TERMS = 24


def _merged(terms: Sequence[Term]) -> list[Term]:
    """A value that is used twice brings the same keys twice, and their weights add."""
    by_keys: dict[tuple[int, int, int], Term] = {}
    for term in terms:
        identity = id(term.source), id(term.keys), id(term.rows)
        same = by_keys.get(identity)
        by_keys[identity] = same._replace(weights=same.weights + term.weights) if same else term
    return list(by_keys.values())


class Dual(NDArrayOperatorsMixin):
    """A one-dimensional array with derivatives. A single row broadcasts, and so stands for a scalar.

    It works with the NumPy functions that are listed in this module. Any other raises `TypeError`, so a derivative
    is never dropped in silence.
    """

    ndim = 1

    def __init__(self, value: Floats, terms: Sequence[Term] = ()) -> None:
        self.value = value
        self.terms = _merged(terms)
        if len(self.terms) > _MOST_TERMS:
            self.terms = Dual.of(value, self.gradient()).terms

    @classmethod
    def of(cls, value: Floats, gradient: Gradient) -> "Dual":
        """A column whose derivatives are known."""
        return cls(value, [Term(TableSource(gradient), np.arange(len(value)), np.ones(len(value)))])

    def gradient(self) -> Gradient:
        """The derivative of each row to every risk factor that the column depends on."""
        by_source: dict[Source, list[Term]] = defaultdict(list)
        for term in self.terms:
            by_source[term.source].append(term)
        factors = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *(source.factors for source in by_source)]))
        matrix = np.zeros((len(self), len(factors)))
        for source, terms in by_source.items():
            columns = zip(*((term.row_numbers(), term.keys, term.weights) for term in terms), strict=True)
            rows, keys, weights = map(np.concatenate, columns)
            part = source.accumulate(rows, keys, weights, len(self))
            if len(by_source) == 1:
                return Gradient(source.factors, part)
            matrix[:, np.searchsorted(factors, source.factors)] += part
        return Gradient(factors, matrix)

    def __len__(self) -> int:
        return len(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __array__(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("this would drop derivatives; use np.where or sum_by to mix with a plain array")

    def __getitem__(self, index: Any) -> "Dual":
        is_numbers = isinstance(index, np.ndarray) and index.dtype != bool
        chosen = index if is_numbers else np.atleast_1d(np.arange(len(self))[index])
        return Dual(self.value[chosen], [term.taken(chosen, len(self)) for term in self.terms])

    def __setitem__(self, index: Any, new: Any) -> None:
        rows = np.atleast_1d(np.arange(len(self))[index])
        is_kept = np.ones(len(self), dtype=bool)
        is_kept[rows] = False
        self.value = self.value.copy()
        self.value[rows] = value_of(new)
        kept_terms = [term.only(is_kept) for term in self.terms]
        self.terms = kept_terms + [term.moved(rows) for term in _terms(new, len(rows))]

    def copy(self) -> "Dual":
        return Dual(self.value, self.terms)

    def astype(self, kind: type[float], copy: bool = True) -> "Dual":
        return Dual(self.value.astype(kind), self.terms)

    def sum(self) -> "Dual":
        return _bincount(np.zeros(len(self), dtype=np.int64), self, 1)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # An in-place operator on a Dual rebinds it, which is all that the pricers need.
        writes_plain = any(not isinstance(target, Dual) for target in options.pop("out", ()))
        if method != "__call__" or options or writes_plain or (ufunc not in _PARTIALS and ufunc not in _FLAT):
            return NotImplemented
        values = [value_of(operand) for operand in inputs]
        result = ufunc(*values)
        if ufunc in _FLAT:
            return result
        terms: list[Term] = []
        for operand, partial_of in zip(inputs, _PARTIALS[ufunc], strict=True):
            if own := _terms(operand, len(result)):
                partial = partial_of(*values, result)
                partial = partial[0] if np.shape(partial) == (1,) else partial
                terms += own if partial is None else [term.times(partial) for term in own]
        return Dual(result, terms)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _FUNCTIONS[function](*arguments, **options) if function in _FUNCTIONS else NotImplemented


def value_of(operand: Any) -> Any:
    """The plain numbers, whether or not they carry derivatives."""
    return operand.value if isinstance(operand, Dual) else operand


def with_slope(argument: Any, result: Floats, slope: Floats) -> Any:
    """The result of a function whose derivative is known, carrying its argument's derivatives if it has any."""
    return Dual(result, [term.times(slope) for term in argument.terms]) if isinstance(argument, Dual) else result


def compacted(column: Any) -> Any:
    """The same values with one term. It pays for a short column whose rows are about to be taken many times."""
    return Dual.of(column.value, column.gradient()) if isinstance(column, Dual) else column


def column_of(values: Sequence[Any]) -> Floats:
    """Numbers, or columns, as one column. It keeps the derivatives of those that carry them."""
    parts = [value if np.ndim(value_of(value)) else np.array([value], dtype=float) for value in values]
    column: Floats = compacted(np.concatenate(parts)) if parts else np.zeros(0)
    return column


def _terms(operand: Any, count: int) -> list[Term]:
    """An operand's terms, broadcast to `count` rows."""
    if not isinstance(operand, Dual):
        return []
    if len(operand) == count or not operand.terms:
        return operand.terms
    return [Term(TableSource(operand.gradient()), np.zeros(count, dtype=np.int64), np.ones(count))]


def _where(condition: Any, chosen: Any, otherwise: Any) -> Dual:
    result = np.where(condition, value_of(chosen), value_of(otherwise))
    condition = np.broadcast_to(condition, result.shape)
    terms = [term.only(condition) for term in _terms(chosen, len(result))]
    return Dual(result, terms + [term.only(~condition) for term in _terms(otherwise, len(result))])


def _bincount(owner: Ints, weights: Dual, minlength: int = 0) -> Dual:
    return Dual(
        np.bincount(owner, weights.value, minlength).astype(float), [term.moved(owner) for term in weights.terms]
    )


def _concatenate(parts: Sequence[Any]) -> Dual:
    terms = []
    first = 0
    for part in parts:
        terms += [term._replace(rows=term.row_numbers() + first) for term in _terms(part, len(part))]
        first += len(part)
    return Dual(np.concatenate([value_of(part) for part in parts]), terms)


def _cumsum(column: Dual) -> Dual:
    factors, matrix = column.gradient()
    return Dual.of(np.cumsum(column.value), Gradient(factors, np.cumsum(matrix, axis=0)))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.bincount: _bincount,
    np.concatenate: _concatenate,
    np.cumsum: _cumsum,
    np.diff: lambda column: column[1:] - column[:-1],
    np.sum: Dual.sum,
}
