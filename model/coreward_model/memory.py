"""What cells carry from one sample to the next, and the recurrences that carry it.

Samples come in blocks: axis 0 is time and axis 1 is cells. A live gateway passes one row of thousands
of cells; a replay passes thousands of rows of one. Each recurrence is causal and takes a block whole,
so both run at array speed through the same code and give the same result.
"""

from collections.abc import Callable

import numpy as np

from coreward_model.arrays import Bools, Floats, Ints

_WIDE = 128


class Memory:
    """Named arrays with a row for each cell. A name appears when first used, filled with its `initial`."""

    def __init__(self, arrays: dict[str, Floats] | None = None, rows: Ints | None = None) -> None:
        self.arrays = {} if arrays is None else arrays
        self._rows = np.arange(0) if rows is None else rows
        self._size = int(self._rows.max(initial=-1)) + 1

    def of(self, rows: Ints) -> "Memory":
        """The same memory, for a block whose columns are these cells."""
        return Memory(self.arrays, rows)

    def forget(self) -> None:
        """Put these cells back as if they had never been sampled."""
        for array in self.arrays.values():
            array[self._rows[self._rows < len(array) - 1]] = array[-1]

    def reordered(self, sources: Ints) -> "Memory":
        """A copy whose row i is this memory's row `sources[i]`, or a fresh one where that is −1."""
        return Memory(
            {
                name: array[np.append(np.where(sources < len(array), sources, -1), -1)]
                for name, array in self.arrays.items()
            }
        )

    def recall(self, name: str, initial: float = 0.0, shape: tuple[int, ...] = ()) -> Floats:
        # The last row is never a cell's: it keeps the initial value for `forget`.
        array = self.arrays.get(name, np.empty((0, *shape)))
        if len(array) <= self._size:
            spare = np.full((self._size * 5 // 4 + 1 - len(array), *shape), initial, dtype=float)
            array = self.arrays[name] = np.concatenate([array, spare])
        return array[self._rows]

    def keep(self, name: str, value: Floats | Bools) -> None:
        self.arrays[name][self._rows] = value

    def held(self, name: str, series: Floats, take: Bools, initial: float = np.nan) -> Floats:
        """The series' value at the latest sample where `take` was true."""
        result = np.where(take, series, self.recall(name, initial, take.shape[2:]))
        if result[0].size >= _WIDE:
            for row in range(1, len(result)):
                np.copyto(result[row], result[row - 1], where=~take[row])
        elif len(take) > 1:
            steps = np.arange(len(take)).reshape(-1, *[1] * (take.ndim - 1))
            result = np.take_along_axis(result, np.maximum.accumulate(steps * take), axis=0)
        self.keep(name, result[-1])
        return result

    def held_before(self, name: str, series: Floats, take: Bools, initial: float = np.nan) -> Floats:
        """As `held`, counting earlier samples only."""
        first = self.recall(name, initial, take.shape[2:])
        return np.concatenate([first[None], self.held(name, series, take, initial)[:-1]])

    def switch(self, name: str, on: Bools, off: Bools) -> Bools:
        """True from each `on` until the next `off`. Where both are true, `on` wins."""
        if on[0].size < _WIDE:
            return self.held(name, on.astype(float), on | off, 0.0) > 0
        result, state = np.empty_like(on), self.recall(name, 0.0, on.shape[2:]) > 0
        for row, stays in enumerate(~off):
            result[row] = state = on[row] | (state & stays)
        self.keep(name, state)
        return result

    def total(self, name: str, retained: Floats | Bools, added: Floats) -> Floats:
        """x ← retained · x + added, from 0."""
        return self._scan(name, retained, added, np.add)

    def peak(self, name: str, retained: Floats | Bools, series: Floats) -> Floats:
        """x ← max(retained · x, series), from 0: a peak that fades."""
        return self._scan(name, retained, series, np.maximum)

    def _scan(
        self, name: str, retained: Floats | Bools, series: Floats, join: Callable[[Floats, Floats], Floats]
    ) -> Floats:
        result = np.array(series, dtype=float)
        result[0] = join(retained[0] * self.recall(name, 0.0, series.shape[2:]), result[0])
        if result[0].size >= _WIDE:
            for row in range(1, len(result)):
                result[row] = join(retained[row] * result[row - 1], result[row])
        else:  # Few cells: each pass doubles how far back every row has looked.
            factor, span = np.array(retained, dtype=float), 1
            while span < len(result):
                result[span:] = join(factor[span:] * result[:-span], result[span:])
                factor[span:] = factor[span:] * factor[:-span]
                span *= 2
        self.keep(name, result[-1])
        return result
