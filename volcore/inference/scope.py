"""Which models a test is defined for. Each rule gives the reason where it is not, else None."""

from __future__ import annotations

from collections.abc import Callable

from volcore.models.base import Model

Scope = Callable[[Model], str | None]


def one_step(model: Model) -> str | None:
    """Every model whose standardised residual is a one-step innovation."""
    if model.one_step:
        return None
    return (
        f"the standardised residuals of {model.name} are not one-step innovations: "
        "use arch_lm and the kernel tests"
    )


def only(*families: str) -> Scope:
    """The models of these families, at any order."""

    def reason(model: Model) -> str | None:
        if model.family in families:
            return None
        return f"the test is defined for {', '.join(families)}, not for {model.name}"

    return reason


# The models in which the variance is linear in past squared shocks and variances.
linear = only("arch", "garch", "gjr")
