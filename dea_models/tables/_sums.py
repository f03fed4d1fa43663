"""Rows whose numbers are the sums or the means of other rows: see "Totals" in docs/data.md.

Each search pairs rows with blocks of other rows that they might sum up. ``SumFinder._confirm`` then
decides whether an agreement is too close to be chance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints, Mask

# A row with no label such as Total must agree so closely that chance would seldom do it in a table.
_MAX_FALSE_MATCHES = 1e-3
_PENALTY_PER_DISAGREEMENT = 30.0
_FIRST_WINDOW = 64
_MAX_SEARCH_COLUMNS = 3
_MAX_LABELLED_ROWS = 200
_MAX_RUN_BEFORE_LABEL = 5000
_BATCH_CELLS = 2**16


def last_digit_units(values: Floats) -> Floats:
    """Return the place value of each number's last digit: 1 for 120, and 0.01 for 1.25."""
    if (values == values.round()).all():
        return np.ones_like(values)
    magnitudes = abs(values)
    units = 1e-9 * magnitudes  # For numbers with more than six decimals.
    tolerance = 1e-12 * magnitudes
    for decimals in range(6, -1, -1):
        units[abs(values - values.round(decimals)) <= tolerance] = 10.0**-decimals
    return units


def _common_divisor(column: Floats) -> float:
    """Return the greatest common divisor of a column of integers, and 0 for any other."""
    present = column[~np.isnan(column)]
    if (present != present.round()).any() or (abs(present) > 2**53).any():
        return 0.0
    return float(np.gcd.reduce(present.astype(np.int64)))


class _Blocks(NamedTuple):
    """Blocks of the table's rows, one to a line: each column's sum, and its number of values."""

    sums: Floats
    counts: Floats

    def take(self, which: Mask | Ints) -> "_Blocks":
        return _Blocks(self.sums[which], self.counts[which])


class SumFinder:
    """Compares rows with the sums and means of blocks of other rows, a batch at a time.

    ``labelled`` marks the rows with a label such as Total or Mean. Each of ``group_codes`` numbers
    the groups, such as years, that some column defines. Each search takes the positions of the rows
    to examine, in the order to examine them, and returns the positions of those that it finds.
    """

    def __init__(self, values: Floats, labelled: Mask, group_codes: list[Ints]) -> None:
        self.values = values
        self.labelled = labelled
        self.group_codes = group_codes
        self.n_labelled = int(labelled.sum())
        self.table_has_totals = False  # The caller sets it, once a search has found some.
        self.batch_size = max(_FIRST_WINDOW, _BATCH_CELLS // values.shape[1])
        self._describe_columns()
        self._describe_rows()

    def _describe_columns(self) -> None:
        columns = self.values.T
        self.minima = np.array([np.fmin.reduce(column) for column in columns])
        self.ranges = np.array([np.fmax.reduce(column) for column in columns]) - self.minima
        self.divisors = np.array([_common_divisor(column) for column in columns])
        self.resolutions = np.ones(len(columns))  # The place value of each column's finest digit.
        for start in range(0, len(self.values), self.batch_size):
            batch_columns = self.values[start : start + self.batch_size].T.copy()
            finest = [np.fmin.reduce(last_digit_units(column)) for column in batch_columns]
            self.resolutions = np.fmin(self.resolutions, finest)

    def _describe_rows(self) -> None:
        self.equals_neighbour = np.empty(self.values.shape, dtype=bool)
        # A lower bound on the number of columns in which a total must agree.
        self.min_agreeing = np.empty(len(self.values), np.int32)
        for rows in self._batches(np.arange(len(self.values))):
            own = self.values.take(rows, axis=0)
            above = self.values.take(rows - 1, axis=0, mode="wrap")
            below = self.values.take(rows + 1, axis=0, mode="wrap")
            equals_neighbour = (own == above) | (own == below)
            self.equals_neighbour[rows] = equals_neighbour
            is_informative = ~np.isnan(own) & ~equals_neighbour & (self.ranges > 0)
            n_informative = is_informative.sum(axis=1)
            self.min_agreeing[rows] = np.maximum((n_informative + 1) // 2, 1)

    def _batches(self, rows: Ints) -> Iterator[Ints]:
        for start in range(0, len(rows), self.batch_size):
            yield rows[start : start + self.batch_size]

    def _single_rows(self, rows: Ints) -> _Blocks:
        """Make each row a block of its own. A missing value adds to neither sum nor count."""
        values = self.values.take(rows, axis=0)
        is_missing = np.isnan(values)
        values[is_missing] = 0.0
        return _Blocks(sums=values, counts=1.0 - is_missing)

    def _can_rule_out_chance(self, n_trials: int) -> bool:
        """Tell whether a search could confirm any row. Small ratings often add up by chance."""
        varying = self.ranges > 0
        column_chances = np.minimum(2 * self.resolutions[varying] / self.ranges[varying], 1.0)
        return self.n_labelled > 0 or column_chances.prod() * n_trials < _MAX_FALSE_MATCHES

    def _matches(
        self, rows: Ints, blocks: _Blocks, n_trials: float | Floats, or_means: bool = False
    ) -> Mask:
        """Tell which rows hold the sums, or with ``or_means`` the means, of their blocks.

        ``n_trials`` is the number of opportunities that the search gives to chance.
        """
        own = self.values.take(rows, axis=0)
        # A loose test, which is quick, spares nearly every row the full one.
        with np.errstate(all="ignore"):
            is_near = abs(own - blocks.sums) <= 1 + self.resolutions * np.sqrt(blocks.counts.max())
            if or_means:
                is_near |= abs(own - blocks.sums / blocks.counts) <= 1.001
        matches = is_near.sum(axis=1) >= self.min_agreeing[rows]
        if matches.any():
            n_trials = np.broadcast_to(n_trials, len(rows))[matches]
            matches[matches] = self._confirm(
                rows[matches], blocks.take(matches), n_trials, or_means
            )
        return matches

    def _confirm(self, rows: Ints, blocks: _Blocks, n_trials: Floats, or_means: bool) -> Mask:
        """Tell which rows agree with their blocks too closely for chance.

        Let a cell v have a last digit worth u, in a column with resolution r and range R. It agrees
        with the sum S of n rounded values, or with their mean, if

            |v - S| <= (u + r sqrt(n)) / 2      or      |v - S / n| <= (u + r / sqrt(n)) / 2.

        An unrelated value would do so with a chance of about the width of that interval over
        min(R, |v|). Let p be the product of those chances over the columns that agree. A row is
        confirmed if at least half of its informative columns agree, and either

            p * 30^(columns that disagree) * n_trials < 0.001,

        or it has a label such as Total and p * (rows with such labels)^3 <= 1.
        """
        own = self.values[rows]
        own_units = last_digit_units(own)
        with np.errstate(all="ignore"):
            root_counts = np.sqrt(blocks.counts)
            sum_tolerance = 0.5 * (own_units + self.resolutions * root_counts)
            is_sum = (abs(own - blocks.sums) <= sum_tolerance) & (blocks.sums != 0)
            # Round numbers, such as 100 and 200, add up by chance far more often than others.
            widths = np.maximum(2 * sum_tolerance, self.divisors)
            is_close = is_sum
            if or_means:
                mean_tolerance = 0.5 * (own_units + self.resolutions / root_counts) * (1 + 1e-9)
                is_mean = abs(own - blocks.sums / blocks.counts) <= mean_tolerance
                is_close = is_sum | is_mean
                widths = np.where(is_sum, widths, 2 * mean_tolerance)
            column_chances = np.minimum(widths / np.minimum(self.ranges, abs(own)), 1.0)
            # A year, say, equals the mean of its own block, and so tells nothing.
            equals_mean = blocks.sums == own * blocks.counts
        constant_in_block = equals_mean & self.equals_neighbour[rows] & ~is_sum
        informative = ~np.isnan(own) & ~constant_in_block & (self.ranges > 0)
        agrees = is_close & informative
        n_informative = informative.sum(axis=1)
        n_agreeing = agrees.sum(axis=1)
        half_agree = (n_agreeing > 0) & (2 * n_agreeing >= n_informative)

        chance = np.where(agrees, column_chances, 1.0).prod(axis=1)
        # Each column that disagrees is evidence against, and was one more trial.
        penalty = _PENALTY_PER_DISAGREEMENT ** np.minimum(n_informative - n_agreeing, 100)
        # The sum of only two rows is a subtotal where the table is known to have others.
        min_block_size = 2 if self.table_has_totals and not or_means else 3
        block_sizes = blocks.counts.max(axis=1)
        beyond_chance = chance * penalty * n_trials < _MAX_FALSE_MATCHES
        shown_by_numbers = beyond_chance & (block_sizes >= min_block_size)
        # The more rows bear such a label, the likelier it is to name a category, as Average may.
        label_is_credible = chance * self.n_labelled**3 <= 1
        shown_by_label = self.labelled[rows] & label_is_credible & (block_sizes >= 2)
        return half_agree & (shown_by_numbers | shown_by_label)

    def grand_totals(self, rows: Ints) -> Ints:
        """Find the rows that sum up all the others, which may hold subtotals."""
        # Each batch gives two lines: its sums, and its counts.
        by_batch = [np.einsum("tij->tj", self._single_rows(batch)) for batch in self._batches(rows)]
        total_sums, total_counts = np.sum(by_batch, axis=0)
        totals = []
        for batch in self._batches(rows):
            own = self._single_rows(batch)
            others = _Blocks(total_sums - own.sums, total_counts - own.counts)
            matches = self._matches(batch, others, n_trials=len(rows))
            labelled = self.labelled[batch]
            if labelled.any():  # With subtotals among the others, each unit is counted twice.
                halved = _Blocks(others.sums / 2, others.counts)
                matches |= self._matches(batch, halved, n_trials=len(rows)) & labelled
            # Some unit is always near the mean, so only the table's ends or a label can claim it.
            may_be_mean = labelled | (batch == rows[0]) | (batch == rows[-1])
            if may_be_mean.any():
                matches[may_be_mean] |= self._matches(
                    batch[may_be_mean], others.take(may_be_mean), n_trials=20, or_means=True
                )
            totals.append(batch[matches])
        return np.concatenate(totals)

    def group_totals(self, rows: Ints) -> Ints:
        """Find the rows that sum up all the others of their group, such as a year."""
        n_trials = 10 * len(rows)
        if not self._can_rule_out_chance(n_trials):
            return rows[:0]
        totals = [rows[:0]]
        for codes in self.group_codes:
            groups = self._sum_by_group(rows, codes)
            for batch in self._batches(rows):
                own = self._single_rows(batch)
                batch_codes = codes[batch]
                others = _Blocks(
                    sums=groups.sums.take(batch_codes, axis=0) - own.sums,
                    counts=groups.counts.take(batch_codes, axis=0) - own.counts,
                )
                totals.append(batch[self._matches(batch, others, n_trials)])
        return np.concatenate(totals)

    def _sum_by_group(self, rows: Ints, codes: Ints) -> _Blocks:
        n_groups = codes[rows].max() + 1
        n_columns = self.values.shape[1]
        sums = np.zeros((n_groups, n_columns))
        counts = np.zeros((n_groups, n_columns))
        for batch in self._batches(rows):
            own = self._single_rows(batch)
            # np.add.at is fast in one dimension only.
            line_starts = codes[batch][:, None].astype(np.intp) * n_columns
            flat_positions = (line_starts + np.arange(n_columns)).ravel()
            np.add.at(sums.ravel(), flat_positions, own.sums.ravel())
            np.add.at(counts.ravel(), flat_positions, own.counts.ravel())
        return _Blocks(sums, counts)

    def consecutive_subtotals(self, rows: Ints) -> Ints:
        """Find the rows that hold the sums or means of those since the last such row."""
        subtotals: list[int] = []
        zeros = np.zeros(self.values.shape[1])
        carried = _Blocks(zeros, zeros)  # The rows between the last subtotal and the window.
        start = 0
        window_size = _FIRST_WINDOW
        while start < len(rows):
            window = rows[start : start + window_size]
            own = self._single_rows(window)
            preceding = _Blocks(
                sums=carried.sums + np.cumsum(own.sums, axis=0) - own.sums,
                counts=carried.counts + np.cumsum(own.counts, axis=0) - own.counts,
            )
            matches = self._matches(window, preceding, n_trials=len(rows))
            matches |= self._matches(window, preceding, n_trials=1000 * len(rows), or_means=True)
            if matches.any():
                first_match = int(matches.argmax())
                subtotals.append(window[first_match])
                carried = _Blocks(zeros, zeros)
                start += first_match + 1
                window_size = _FIRST_WINDOW
            else:
                carried = _Blocks(
                    sums=preceding.sums[-1] + own.sums[-1],
                    counts=preceding.counts[-1] + own.counts[-1],
                )
                start += window_size
                window_size = min(4 * window_size, self.batch_size)
        return np.array(subtotals, np.intp)

    def labelled_subtotals(self, rows: Ints) -> Ints:
        """Find the labelled rows that sum up some run of the rows just before them."""
        subtotals = []
        for k in np.flatnonzero(self.labelled[rows])[:_MAX_LABELLED_ROWS]:
            nearest_first = rows[:k][::-1][:_MAX_RUN_BEFORE_LABEL]
            if not len(nearest_first):
                continue
            preceding = self._single_rows(nearest_first)
            runs = _Blocks(np.cumsum(preceding.sums, axis=0), np.cumsum(preceding.counts, axis=0))
            row_for_each_run = np.full(len(nearest_first), rows[k])
            if self._matches(row_for_each_run, runs, n_trials=1).any():
                subtotals.append(rows[k])
        return np.array(subtotals, np.intp)

    def any_subtotals(self, rows: Ints) -> Ints:
        """Find the rows, labelled or not, that sum up some run of the rows just before them.

        In a column with no negative number the running sum only rises, so a search of it shows
        where such a run must start. The columns with the most digits are searched.
        """
        if not self._can_rule_out_chance(n_trials=2 * len(rows)):
            return rows[:0]
        nonnegative = np.flatnonzero((self.minima >= 0) & (self.ranges > 0))
        steps = np.maximum(self.resolutions, self.divisors)
        coarseness = steps[nonnegative] / self.ranges[nonnegative]
        search_columns = nonnegative[np.argsort(coarseness)[:_MAX_SEARCH_COLUMNS]]
        overlap = self.batch_size // 4  # A run may start in the batch before.

        subtotals = [rows[:0]]
        for start in range(0, len(rows), self.batch_size):
            window = rows[max(start - overlap, 0) : start + self.batch_size]
            own = self._single_rows(window)
            sums_before = np.cumsum(own.sums, axis=0) - own.sums
            counts_before = np.cumsum(own.counts, axis=0) - own.counts
            for j in search_columns:
                starts, ends = _runs_adding_up(
                    own.sums[:, j], sums_before[:, j], self.resolutions[j]
                )
                if ends.size:
                    runs = _Blocks(
                        sums=sums_before[ends] - sums_before[starts],
                        counts=counts_before[ends] - counts_before[starts],
                    )
                    n_trials = float(len(rows)) * (ends - starts)
                    matches = self._matches(window[ends], runs, n_trials)
                    subtotals.append(window[ends[matches]])
        return np.concatenate(subtotals)


def _runs_adding_up(column: Floats, sums_before: Floats, resolution: float) -> tuple[Ints, Ints]:
    """Find the starts and ends for which ``column[start:end]`` adds up to about ``column[end]``."""
    sums_before = np.ascontiguousarray(sums_before)
    # A search among the midpoints finds the running sum that is nearest to the one needed.
    midpoints = (sums_before[:-1] + sums_before[1:]) / 2
    starts = midpoints.searchsorted(sums_before - column)
    lengths = np.arange(len(column)) - starts
    errors = abs(sums_before - sums_before[starts] - column)
    tolerance = 0.5 * (1 + resolution * np.sqrt(abs(lengths)))
    ends = np.flatnonzero((lengths >= 2) & (errors <= tolerance))
    return starts[ends], ends
