"""Which lanes of a value break tl.multiple_of, tl.max_contiguous and tl.max_constancy."""

import numpy as np


def broken_lanes(amounts, hints, step, modulus, alignment):
    """
    The lanes that are wrong under every reading of the hints, and those that are wrong under some.

    `amounts` are exact numbers, or a pointer's bytes from a base that is only known to be a multiple of `alignment`.
    `step` is the distance of neighbours that count up.
    """
    certain, possible = np.zeros(amounts.shape, bool), np.zeros(amounts.shape, bool)
    ones = [1] * amounts.ndim

    def along(dim):
        return np.indices(amounts.shape)[dim]

    def differs(dim, origin, rise):
        """Counting on across a wrap is contiguous in one reading and not in the other."""
        gap = amounts - np.take_along_axis(amounts, origin, dim) - (along(dim) - origin).astype(object) * rise
        return (gap % modulus != 0 if modulus else gap != 0).astype(bool), (gap != 0).astype(bool)

    for name, rise in [("max_contiguous", step), ("max_constancy", 0)]:
        for dim, count in enumerate(hints.get(name, ones)):
            start = along(dim) // count * count
            surely, perhaps = differs(dim, start, rise)
            certain |= surely
            possible |= perhaps | differs(dim, np.maximum(along(dim) - 1, start), rise)[1]

    divisors, groups = hints.get("multiple_of", ones), hints.get("max_contiguous", ones)
    starts = {}
    for dim, group in enumerate(groups):
        if group > 1:
            starts[dim] = along(dim) % group == 0
        elif divisors[dim] > 1:
            starts[dim] = (along(dim) == 0) | differs(dim, np.maximum(along(dim) - 1, 0), step)[0]
    for dim, divisor in enumerate(divisors):
        if divisor == 1:
            continue
        first = np.maximum.accumulate(np.where(starts[dim], along(dim), 0), dim)
        wrong = (amounts % divisor != 0).astype(bool) | (alignment % divisor != 0)
        # [16, 16] on rows of 16 is a common way to speak of the rows alone, though each lane starts a run down its
        # column. So a run of one lane surely counts only if it starts a run in each hinted dimension.
        is_long = np.roll(~starts[dim], -1, dim)
        counts = is_long | np.logical_and.reduce(list(starts.values()))
        certain |= np.take_along_axis(wrong & counts, first, dim)
        served = np.take_along_axis(wrong, first, dim)
        for other, group in enumerate(groups):
            served = served | np.take_along_axis(served, along(other) // group * group, other)
        possible |= served
    return certain, possible | certain
