"""Grade our values against the printed ones in data/published/<id>.csv.

The file states facts about each cell, and one rule turns them into a grade. docs/scoreboard.md
gives the columns and the rule. A file with a `tolerance` column, the first release's format, is
graded by the same rule, and its tolerances still decide each cell's `status`.
"""

import ast
import csv
import math
import operator
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from qtools._errors import CheckError
from qtools.study._tables import label_text

CLOSE_PERCENT = 1.0
SIMULATED_PERCENT = 5.0
UNEXPLAINED = "UNEXPLAINED"
# Each grade in the rule's order, with the coarser `status` that records have always carried.
STATUS = {
    "repeat": "not comparable",
    "erratum": "erratum",
    "derived": "not comparable",
    "amended": "not reproduced",
    "digits": "reproduced",
    "close": "reproduced",
    "simulated": "reproduced",
    "differs": "not reproduced",
    "not comparable": "not comparable",
}

_REQUIRED = ("row", "column", "printed")
_FACTS = ("kind", "repeats", "contradicts", "exact", "derived", "amended", "omitted", "note")
_FIRST_FORMAT = ("tolerance", "erratum")
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?"
_KIND = re.compile(rf"|percent|simulated( {_NUMBER}%?)?")
_SLACK = 1 + 1e-9  # so that round-off cannot fail a cell that lies on its bound
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
}
_MOST_OPERANDS = 20

Cell = dict[str, str]
Cells = Mapping[tuple[str, str], Cell]


def compare(path: Path, ours: pd.DataFrame) -> pd.DataFrame:
    """Each printed cell and its grade, beside the cell of `ours` with the same labels."""
    values = {
        (label_text(row), label_text(column)): value
        for row, cells in ours.iterrows()
        for column, value in cells.items()
    }
    cells, compared = _read(path), []
    for key, cell in cells.items():
        value = values.get(key)
        aside = any(cell[fact] for fact in ("repeats", "contradicts", "derived", "omitted"))
        if value is None and not aside and _is_number(cell["printed"]):
            raise CheckError(
                f"{path.name} has the cell {key}, but our table does not. Its first cells are "
                f"{list(values)[:6]}."
            )
        try:
            number = math.nan if value is None or pd.isna(value) else float(value)
            compared.append(_record(cell, number, cells))
        except (ValueError, SyntaxError, ZeroDivisionError) as error:
            raise CheckError(f"{path.name}, cell {key}: {error}") from None
    return pd.DataFrame(compared)


def _read(path: Path) -> Cells:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        reader = csv.DictReader((line for line in lines if not line.startswith("#")), restval="")
        rows = list(reader)
    except (OSError, UnicodeError, csv.Error) as error:
        raise CheckError(f"the printed values in {path} cannot be read: {error}") from None
    names = reader.fieldnames or []
    first_format = "tolerance" in names
    strange = [] if first_format else [name for name in names if name not in _REQUIRED + _FACTS]
    if strange or not rows or not {*_REQUIRED} <= {*names}:
        raise CheckError(
            f"{path.name} has {len(rows)} cells and the columns {', '.join(names)}. It needs a "
            f"cell and the columns {', '.join(_REQUIRED)}, and may have {', '.join(_FACTS)}."
        )
    cells = {}
    for row in rows:
        key = row["row"], row["column"]
        if first_format:
            cell = dict.fromkeys(_FACTS + _FIRST_FORMAT, "")
            cell |= {name: row.get(name, "") for name in _REQUIRED + _FIRST_FORMAT}
            cell["note"] = cell["erratum"]
            cell["omitted"] = "" if cell["tolerance"] else cell["erratum"] or UNEXPLAINED
        elif None in row or key in cells:
            fault = "has too many fields; quote its commas" if None in row else "occurs twice"
            raise CheckError(f"{path.name}: the cell {key} {fault}.")
        else:
            cell = dict.fromkeys(_FACTS, "") | {name: text.strip() for name, text in row.items()}
        cells[key] = cell
    return cells


def _record(cell: Cell, value: float, cells: Cells) -> dict[str, str]:
    printed = cell["printed"]
    ours, deviation = "" if math.isnan(value) else f"{value:.5g}", ""
    if ours and _is_number(printed):
        mantissa, _, exponent = printed.strip().removesuffix("%").lower().partition("e")
        style = f"z.{len(mantissa.partition('.')[2]) + 1}{'e' if exponent else 'f'}"
        ours, gap = format(value, style), value - _value(printed)
        if _is_percentage(cell) or cell["derived"] or not _value(printed):
            deviation = format(gap, f"+{style}")
        else:
            deviation = f"{100 * gap / abs(_value(printed)):+z.2f}%"
    grade, bound, reason = _grade(cell, value, cells)
    status = UNEXPLAINED if grade == "differs" and not reason else STATUS[grade]
    if "tolerance" in cell:
        bound, status = cell["tolerance"], _status_by_tolerance(cell, value)
        reason = "" if status == "reproduced" else cell["erratum"]
        grade = "erratum" if (grade, status) == ("differs", "erratum") else grade
    return {
        **{name: cell[name] for name in _REQUIRED},
        "ours": ours,
        "deviation": deviation,
        "tolerance": bound,
        "status": status,
        "grade": grade,
        "reason": reason,
    }


def _grade(cell: Cell, value: float, cells: Cells) -> tuple[str, str, str]:
    """The first grade that fits, the bound that the cell was held to, and the reason."""
    if not _KIND.fullmatch(cell["kind"]):
        raise ValueError(
            f"kind is {cell['kind']!r}. Leave it empty, or give percent, simulated, or simulated "
            "with the source's precision, as in 'simulated 2%'."
        )
    printed, note = cell["printed"], cell["note"]
    if cell["repeats"]:
        return "repeat", "", f"It is counted in {cell['repeats']}."
    if cell["contradicts"]:
        return "erratum", "", cell["contradicts"]
    if not _is_number(printed):
        return "not comparable", "", cell["omitted"] or note or "It is not a number."
    if cell["derived"]:
        low, middle, high = _from_printed(cell, cells)
        unit = _unit(printed) * _SLACK
        if low - unit <= _value(printed) <= high + unit:
            return "derived", "", note
        reason = f"The printed cells that it is computed from give {middle:.4g}. {note}"
        return "erratum", "", reason.strip()
    if cell["omitted"]:
        return "not comparable", "", cell["omitted"]

    if cell["kind"].startswith("simulated"):
        grade, bound = "simulated", cell["kind"].partition(" ")[2] or f"{SIMULATED_PERCENT:g}%"
    else:
        grade, bound = "close", "1" if _is_percentage(cell) else f"{CLOSE_PERCENT:g}%"
    if abs(value - _value(printed)) <= _unit(printed) * _SLACK:
        grade, bound = "digits", f"{_unit(printed):g}"
    elif not _within(value, printed, bound):
        # A changed set-up is not the source's model, so a miss there proves nothing.
        if cell["exact"] and not cell["amended"] and math.isfinite(value):
            return "erratum", bound, f"{cell['exact']} {note}".strip()
        return "differs", bound, note
    return ("amended", bound, cell["amended"]) if cell["amended"] else (grade, bound, note)


def _status_by_tolerance(cell: Cell, value: float) -> str:
    reason = cell["erratum"].lower()
    if cell["tolerance"] and _within(value, cell["printed"], cell["tolerance"]):
        return "reproduced"
    if not reason:
        return UNEXPLAINED
    if not cell["tolerance"]:
        return "not comparable"
    return "not reproduced" if reason.startswith("not reproduced") else "erratum"


def _from_printed(cell: Cell, cells: Cells) -> tuple[float, float, float]:
    """The least, the plain and the greatest value of a formula over its operands' rounding."""
    operands: list[str] = []

    def name_of(reference: re.Match[str]) -> str:
        row, _, column = (part.strip() for part in reference[1].rpartition("|"))
        other = cells.get((row or cell["row"], column or cell["column"]))
        if other is None or other is cell or not _is_number(other["printed"]):
            raise ValueError(f"derived refers to {reference[0]}, which is no other printed number.")
        if reference[0] not in names:
            names[reference[0]] = f"x{len(operands)}"
            operands.append(other["printed"])
        return names[reference[0]]

    names: dict[str, str] = {}
    formula = ast.parse(re.sub(r"\{([^{}]*)\}", name_of, cell["derived"]), mode="eval").body
    if not 0 < len(operands) <= _MOST_OPERANDS:
        raise ValueError(f"derived should refer to 1 to {_MOST_OPERANDS} cells, as {{column}}.")

    def at(shifts: Mapping[int, float]) -> float:
        shifted = (_value(x) + shifts.get(i, 0) * _unit(x) for i, x in enumerate(operands))
        return _evaluate(formula, dict(zip(names.values(), shifted, strict=True)))

    # Over so small a range the formula is monotone in each operand.
    rising = {i: math.copysign(0.5, at({i: 0.5}) - at({i: -0.5})) for i in range(len(operands))}
    ends = [at({}), at(rising), at({i: -shift for i, shift in rising.items()})]
    return min(ends), ends[0], max(ends)


def _evaluate(node: Any, operands: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return number
        case ast.Name(id=name) if name in operands:
            return operands[name]
        case ast.Call(func=ast.Name(id="abs"), args=[inner]):
            return abs(_evaluate(inner, operands))
        case ast.UnaryOp(op=op, operand=inner) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(inner, operands))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left, operands), _evaluate(right, operands))
    raise ValueError("derived may hold only numbers, {cells}, brackets, abs and + - * /.")


def _within(value: float, printed: str, bound: str) -> bool:
    scale = abs(_value(printed)) / 100 if bound.endswith("%") else 1
    return abs(value - _value(printed)) <= _value(bound) * scale * _SLACK


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(f"{_NUMBER}%?", text.strip()))


def _is_percentage(cell: Cell) -> bool:
    return cell["kind"] == "percent" or cell["printed"].endswith("%")


def _value(text: str) -> float:
    return float(text.removesuffix("%"))


def _unit(text: str) -> float:
    """One unit of the last printed digit."""
    return 10.0 ** int(Decimal(text.removesuffix("%")).as_tuple().exponent)
