"""Writes values in the syntax of the model file, so that the parser reads them back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from flint import fmpq

from symgsmp.algebra.polynomials import Applied, Factor, Generator, Kind, Symbol
from symgsmp.algebra.value import Value, total


def text(value: Value) -> str:
    return Printer().text(value)


class Printer:
    """Writes values, putting the given names for some of their factors."""

    def __init__(self, names: Mapping[Factor, str] | None = None) -> None:
        self._names = names or {}
        self._sums: dict[Factor, str] = {}

    def text(self, value: Value) -> str:
        if abs(value.coefficient) == 1 and list(value.powers.values()) == [1]:
            (factor,) = value.powers
            if factor.size > 1 and factor not in self._names:
                return self.definition(factor, int(value.coefficient))
        lone = [(f.generator, e) for f, e in value.factors if f.generator]
        sums = [(self._operand(f), e) for f, e in value.factors if not f.generator]
        return self._product(value.coefficient, lone, sums)

    def definition(self, factor: Factor, sign: int = 1) -> str:
        """The factor written out, even if it has a name."""
        terms = [self._product(fmpq(sign * c), monomial, []) for c, monomial in factor.terms]
        first = next((i for i, term in enumerate(terms) if not term.startswith("-")), 0)
        terms.insert(0, terms.pop(first))
        return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])

    def _operand(self, factor: Factor) -> str:
        if factor not in self._sums:
            self._sums[factor] = self._names.get(factor) or f"({self.definition(factor)})"
        return self._sums[factor]

    def _product(
        self,
        coefficient: fmpq,
        generators: Sequence[tuple[Generator, int]],
        sums: Sequence[tuple[str, int]],
    ) -> str:
        powers = [self._power(g, e) for g, e in generators if g.kind is not Kind.EXP]
        decays = [(g, e) for g, e in generators if isinstance(g, Applied) and g.kind is Kind.EXP]
        if exponent := total(g.argument * Value(-g.rate * e) for g, e in decays):
            powers.append((f"exp({self.text(exponent)})", 1))
        powers += sums
        above = [base if e == 1 else f"{base}^{e}" for base, e in powers if e > 0]
        below = [base if e == -1 else f"{base}^{-e}" for base, e in powers if e < 0]
        if abs(coefficient.p) != 1 or not above:
            above.insert(0, str(abs(coefficient.p)))
        if coefficient.q != 1:
            below.insert(0, str(coefficient.q))
        written = ("-" if coefficient < 0 else "") + "*".join(above)
        if not below:
            return written
        return f"{written}/{below[0]}" if len(below) == 1 else f"{written}/({'*'.join(below)})"

    def _power(self, generator: Generator, exponent: int) -> tuple[str, int]:
        if isinstance(generator, Symbol):
            return generator.name, exponent
        if generator.kind is Kind.HELD:
            return self._operand(next(iter(generator.argument.powers))), exponent
        argument = self.text(generator.argument)
        if generator.kind is Kind.LOG:
            return f"log({argument})", exponent
        if generator.rate.q == 2:
            return f"sqrt({argument})", exponent
        return f"({argument})^({generator.rate * abs(exponent)})", 1 if exponent > 0 else -1


def shared_names(
    values: Iterable[Value],
    taken: Collection[str],
    least_saving: int = 200,
    preferred: Mapping[Factor, str] | None = None,
) -> dict[Factor, str]:
    """Name the sums whose repeats would take `least_saving` terms or more to write out.

    Each comes after those that it contains. No name is one of `taken`.
    """
    uses: Counter[Factor] = Counter()
    inner_first: list[Factor] = []

    def visit(factor: Factor) -> None:
        if isinstance(factor.generator, Applied) and factor.generator.kind is Kind.HELD:
            factor = next(iter(factor.generator.argument.powers))
        uses[factor] += 1
        if uses[factor] == 1 and factor.size > 1:
            if any(generator.kind is Kind.HELD for generator in factor.generators):
                for _, monomial in factor.terms:
                    for g, _ in monomial:
                        if isinstance(g, Applied) and g.kind is Kind.HELD:
                            visit(next(iter(g.argument.powers)))
            inner_first.append(factor)

    for value in values:
        for factor, _ in value.factors:
            visit(factor)
    names: dict[Factor, str] = {}
    count = 0
    for factor in inner_first:
        if factor.size > 2 and (uses[factor] - 1) * factor.size >= least_saving:
            name = (preferred or {}).get(factor)
            while name is None or name in taken:
                count += 1
                name = f"D_{count}"
            names[factor] = name
    return names
