"""Compare an exhibit's numbers with our own stored ones. This shows stability, not correctness."""

import io

import numpy as np
import pandas as pd

from qtools._errors import CheckError

RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-9  # of the column's largest value, for differences that cancel to zero


def check(exhibit_id: str, stored_csv: str, fresh_csv: str, renewal: str) -> int:
    """The count of numbers compared, or `CheckError` at the first cell that differs."""
    stored, fresh = (pd.read_csv(io.StringIO(text)) for text in (stored_csv, fresh_csv))
    remedy = f"If the change is intended, run {renewal}."
    if list(stored) != list(fresh) or len(stored) != len(fresh):
        raise CheckError(
            f"{exhibit_id} has {len(fresh)} rows of {list(fresh)}, but its reference has "
            f"{len(stored)} rows of {list(stored)}. {remedy}"
        )
    numbers = 0
    for column in stored:
        old, new = stored[column], fresh[column]
        if old.dtype.kind in "if" and new.dtype.kind in "if":
            floor = _ABSOLUTE_TOLERANCE * np.abs(old[np.isfinite(old)].to_numpy()).max(initial=0)
            same = np.isclose(new, old, rtol=RELATIVE_TOLERANCE, atol=floor, equal_nan=True)
            numbers += old.count()
        else:
            same = ((old == new) | (old.isna() & new.isna())).to_numpy()
        if not same.all():
            row = int(np.argmin(same))
            raise CheckError(
                f"{exhibit_id}: {column} in row {row + 1} is {new.iloc[row]}, but its reference "
                f"is {old.iloc[row]}. {remedy}"
            )
    return int(numbers)
