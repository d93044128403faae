import { and, atMost, equal, implies, isZero, nonNegative, positive } from '../terms/formula.js';
import { floorMod, truncDiv } from '../terms/operations.js';
import {
  atomOf,
  constantOf,
  contentOf,
  degreeOf,
  difference,
  divideExactly,
  fromAtom,
  negate,
  number,
  plus,
  polynomial,
  product,
  scale,
  splitFactor,
  splitMultiples,
  sum,
} from '../terms/polynomial.js';
import { isOperation, type Atom, type Formula, type Node, type Operation, type Term } from '../terms/term.js';

const MOST_PRODUCTS = 160;

/**
 * Instances of `proofs/product-sign.smt2` and `proofs/product-bounds.smt2`, with which linear arithmetic can decide
 * most questions about products. A term `N * A + B` is judged by the sign of its cofactor `A`: for the difference of two
 * addresses that is row-major injectivity, and for `address - size` it is the bound of a row-major index.
 *
 * With `paired`, the cofactors of two terms are also compared with each other.
 */
export function productLemmas(nodes: readonly Node[], paired: boolean, built: Map<string, Formula>): Formula[] {
  const products = new Map<string, [Atom, Term]>();
  const cofactors = new Map<string, { factor: Atom; found: Map<string, Term> }>();
  const pending = nodes.flatMap((node) => ('term' in node ? [node.term] : []));
  const note = (factor: Atom, cofactor: Term): void => {
    if (cofactor.monomials.length === 0 || products.size >= MOST_PRODUCTS) return;
    const content = contentOf(cofactor) * (cofactor.monomials[0]!.coefficient < 0n ? -1n : 1n);
    const { multiple } = splitMultiples(cofactor, content);
    if (!products.has(factor.key + multiple.key)) pending.push(multiple);
    products.set(factor.key + multiple.key, [factor, multiple]);
  };
  const drain = (): void => {
    for (let term = pending.shift(); term; term = pending.shift()) {
      for (const factor of factorsOf(term)) {
        const { cofactor } = splitFactor(term, factor);
        if (!cofactors.has(factor.key)) cofactors.set(factor.key, { factor, found: new Map() });
        const { found } = cofactors.get(factor.key)!;
        if (!found.has(negate(cofactor).key)) found.set(cofactor.key, cofactor);
        note(factor, cofactor);
      }
    }
  };
  drain();
  for (const { factor, found } of paired ? [...cofactors.values()] : []) {
    const all = [...found.values()];
    for (const [at, a] of all.entries())
      for (const b of all.slice(0, at)) [difference(a, b), sum(a, b)].forEach((both) => note(factor, both));
  }
  drain();
  for (const [key, [factor, cofactor]] of products)
    if (!built.has(key)) built.set(key, productInstances(factor, cofactor));
  return [...[...products.keys()].map((key) => built.get(key)!), ...divisibilityLemmas(nodes)];
}

/** What relates the digits of a flat index to each other, and to the sizes. */
export function quotientLemmas(nodes: readonly Node[]): Formula[] {
  const quotients = nodes
    .filter((node) => isOperation(node, 'floorDiv', 'truncDiv'))
    .filter(({ args }) => args[1].monomials.length > 0);
  if (quotients.length === 0) return [];
  const limits = nodes
    .flatMap((node) => {
      if (isOperation(node, 'floorMod', 'truncRem')) return [plus(difference(node.args[1], fromAtom(node)), -1)];
      return node.kind === 'nonNegative' ? [node.term] : [];
    })
    .filter((limit) => degreeOf(limit) > 1);
  return [...nestedQuotients(quotients), ...limits.flatMap((limit) => quotientBounds(limit, quotients))];
}

/** Instances of `proofs/quotient-bound.smt2`, for a `limit >= 0` that says `a < b * c`: then `a // b < c`. */
function quotientBounds(limit: Term, quotients: readonly Operation[]): Formula[] {
  return quotients.flatMap((quotient) => {
    const [dividend, divisor] = quotient.args;
    const count = divideExactly(plus(sum(limit, dividend), 1), divisor);
    if (!count || count.monomials.length === 0) return [];
    const inner = plus(difference(count, fromAtom(quotient)), -1);
    const applies = and(nonNegative(limit), nonNegative(dividend), positive(divisor));
    const others = quotients.filter((other) => other !== quotient);
    return [implies(applies, nonNegative(inner)), ...quotientBounds(inner, others)];
  });
}

/** Instances of `proofs/nested-quotient.smt2`: a // (b * c) is a // b // c. */
function nestedQuotients(quotients: readonly Operation[]): Formula[] {
  return quotients.flatMap((coarse) =>
    quotients.flatMap((fine) => {
      const [[dividend, whole], [other, part]] = [coarse.args, fine.args];
      const rest = dividend.key === other.key && coarse !== fine ? divideExactly(whole, part) : undefined;
      if (!rest) return [];
      const applies = and(nonNegative(dividend), positive(part), positive(rest));
      return [implies(applies, equal(fromAtom(coarse), truncDiv(fromAtom(fine), rest)))];
    }),
  );
}

function factorsOf(term: Term): Atom[] {
  const atoms = term.monomials.flatMap(({ atoms }) => (atoms.length > 1 ? atoms : []));
  return [...new Map(atoms.map((atom) => [atom.key, atom])).values()];
}

function productInstances(atom: Atom, cofactor: Term): Formula {
  const factor = fromAtom(atom);
  const both = product(factor, cofactor);
  const [least, most] = [scale(cofactor, atom.low), scale(cofactor, atom.high)];
  return and(
    implies(and(nonNegative(factor), positive(cofactor)), atMost(factor, both)),
    implies(and(nonNegative(factor), positive(negate(cofactor))), atMost(both, negate(factor))),
    implies(nonNegative(cofactor), and(atMost(least, both), atMost(both, most))),
    implies(nonNegative(negate(cofactor)), and(atMost(most, both), atMost(both, least))),
  );
}

/** Instances of `proofs/product-divisible.smt2`: a multiple of a multiple of c is a multiple of c. */
function divisibilityLemmas(nodes: readonly Node[]): Formula[] {
  const monomials = nodes.flatMap((node) => (node.kind === 'sum' && degreeOf(node) > 1 ? node.monomials : []));
  return nodes.flatMap((node) => {
    const remainder = node.kind === 'zero' ? atomOf(node.term) : undefined;
    if (!remainder || !isOperation(remainder, 'floorMod', 'truncRem')) return [];
    const [atom, divisor] = [atomOf(remainder.args[0]), constantOf(remainder.args[1])];
    if (!atom || divisor === undefined || divisor <= 1n) return [];
    return monomials
      .filter(({ atoms }) => atoms.length > 1 && atoms.some(({ key }) => key === atom.key))
      .map((part) => polynomial(0n, [{ ...part, coefficient: 1n }]))
      .map((multiple) => implies(node as Formula, isZero(floorMod(multiple, number(divisor)))));
  });
}
