import { and, conjunctsOf } from '../terms/formula.js';
import { boundsOf, monomial, ONE, variable } from '../terms/polynomial.js';
import { Substitution } from '../terms/substitute.js';
import { isLaunchLevel, nodesOf, type Atom, type Formula, type Monomial, type Term } from '../terms/term.js';

/** A weaker question, and how to carry a lemma over to it. */
export interface Merged {
  readonly question: Formula;
  readonly carried: (lemmas: readonly Formula[]) => Formula[];
}

const monomialsIn = (formulas: readonly Formula[]): Monomial[] =>
  nodesOf(formulas).flatMap((node) => (node.kind === 'sum' ? node.monomials : []));

const powerOf = ({ key }: Atom, { atoms }: Monomial): number => atoms.filter((atom) => atom.key === key).length;

/**
 * Sizes that only ever occur together, as the inner sizes of a tensor do in its stride, become one variable. A premise
 * about one of them alone is left out.
 */
export function mergeFactors(question: Formula): Merged | undefined {
  const monomials = monomialsIn(conjunctsOf(question).filter((part) => !isLaunchLevel(part)));
  const sizes = monomials.flatMap(({ atoms }) =>
    atoms.filter((atom) => atom.kind === 'variable' && isLaunchLevel(atom)),
  );
  let open = [...new Map(sizes.map((size) => [size.key, size])).values()];
  const products: { lead: Atom; whole: Monomial }[] = [];
  for (const lead of open) {
    const sample = monomials.find((part) => powerOf(lead, part) === 1);
    if (!sample || !open.includes(lead)) continue;
    const follows = (size: Atom): boolean =>
      powerOf(size, sample) > 0 &&
      monomials.every((part) => powerOf(size, part) === powerOf(size, sample) * powerOf(lead, part));
    const group = open.filter(follows);
    if (group.length < 2) continue;
    open = open.filter((size) => !group.includes(size));
    products.push({
      lead,
      whole: monomial(
        1n,
        sample.atoms.filter(({ key }) => group.some((size) => size.key === key)),
      ),
    });
  }
  if (products.length === 0) return undefined;

  const replacements = products.flatMap(({ lead, whole }) => {
    const { low, high } = boundsOf(whole);
    const merged = variable(`product ${whole.key}`, 'argument', low, high);
    return whole.atoms.map(({ key }): [string, Term] => [key, key === lead.key ? merged : ONE]);
  });
  const merging = Substitution.of(new Map(replacements));
  const keepsProductsWhole = (formula: Formula): boolean =>
    monomialsIn([formula]).every((part) =>
      products.every(({ lead, whole }) =>
        whole.atoms.every((size) => powerOf(size, part) === powerOf(size, whole) * powerOf(lead, part)),
      ),
    );
  const carried = (formulas: readonly Formula[]): Formula[] =>
    formulas.filter(keepsProductsWhole).map((formula) => merging.in(formula));
  return { question: and(...carried(conjunctsOf(question))), carried };
}
