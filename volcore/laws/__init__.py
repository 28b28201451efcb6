"""The laws of the innovations, each with mean zero and variance one.

A new law is one file in this folder and one line here.
"""

from __future__ import annotations

from volcore.common.errors import InputError, did_you_mean
from volcore.laws.base import Law
from volcore.laws.ged import GeneralisedError
from volcore.laws.normal import Normal
from volcore.laws.skew_t import SkewT
from volcore.laws.student import Student

LAWS: dict[str, Law] = {
    "normal": Normal(),
    "t": Student(),
    "skewt": SkewT(),
    "ged": GeneralisedError(),
}
# What other packages call them, without case, spaces or punctuation.
SPELLINGS = {
    **dict.fromkeys(("n", "norm", "gauss", "gaussian"), "normal"),
    **dict.fromkeys(("std", "student", "studentt", "studentst"), "t"),
    **dict.fromkeys(("sstd", "skewedt", "skewstudent", "skewedstudent", "skewstudentt"), "skewt"),
    **dict.fromkeys(("generalizederror", "generalisederror"), "ged"),
}


def law_named(name: object) -> Law | None:
    """The law that a name stands for, however it is spelt, or None."""
    plain = "".join(filter(str.isalnum, str(name).lower()))
    return LAWS.get(SPELLINGS.get(plain, plain))


def get_law(name: str | Law) -> Law:
    """The law for a name such as ``t``."""
    law = name if isinstance(name, Law) else law_named(name)
    if law is None:
        raise InputError(f"unknown dist '{name}': {did_you_mean(str(name), LAWS)}")
    return law
