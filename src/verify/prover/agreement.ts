import type { ScalarType } from '../../input/lowered/types.js';
import { and, FALSE, isZero, not, or, TRUE } from '../../logic/terms/formula.js';
import { floorMod } from '../../logic/terms/operations.js';
import { atomOf, difference, monomial, number, polynomial, ZERO } from '../../logic/terms/polynomial.js';
import { nodesOf, type Application, type Formula, type Term } from '../../logic/terms/term.js';
import { groupBy } from '../../support/collections.js';
import { commutes, isFloat } from '../meaning/floats.js';
import { opened, residue } from '../meaning/modular.js';
import { nth } from '../meaning/tensors.js';
import type { Facts } from './facts.js';
import type { Prover } from './prover.js';
import { Rewriting } from './rewriting.js';

/** As a width: no bit may differ. */
const EXACTLY = Infinity;

const inWidth = (term: Term, width: number): Term => (width === EXACTLY ? term : residue(term, width));

interface Case {
  readonly when: Formula;
  readonly value: Term;
}

/** Proves that two values are the same, and other goals that may need rewriting first. */
export class Agreement {
  private readonly settled = new Map<string, { facts: Facts; agree: boolean }[]>();

  constructor(readonly prover: Prover) {}

  /** Z3 seldom decides a goal on addresses as it stands. */
  async holds(facts: Facts, goal: Formula, isOnAddresses = false): Promise<boolean> {
    const status = await this.prover.decide(facts, goal, isOnAddresses ? undefined : 'quick');
    if (status !== 'open') return status === 'proved';
    const rewriting = new Rewriting(this.prover, facts, [goal]);
    await rewriting.run(true, () => nth(rewriting.subjects, 0).kind === 'truth');
    return (await this.prover.decide(rewriting.facts, nth(rewriting.subjects, 0), 'full')) === 'proved';
  }

  /** Whether they are the same as they stand, whatever the facts. */
  areAlike(a: Term, b: Term, type: ScalarType): boolean {
    return this.areWrittenAlike(a, b, type.kind === 'int' ? type.width : EXACTLY);
  }

  agree(facts: Facts, lowered: Term, kernel: Term, type: ScalarType): Promise<boolean> {
    return this.compare(facts, lowered, kernel, type.kind === 'int' ? type.width : EXACTLY);
  }

  private areWrittenAlike(a: Term, b: Term, width: number): boolean {
    if (a.key === b.key) return true;
    const [x, y] = [this.prover.canonical(a), this.prover.canonical(b)];
    return x.key === y.key || (!isFloat(a) && inWidth(difference(x, y), width).key === ZERO.key);
  }

  private async compare(facts: Facts, a: Term, b: Term, width: number): Promise<boolean> {
    if (this.areWrittenAlike(a, b, width)) return true;
    const key = `${a.key} ${b.key} ${width}`;
    const earlier = this.settled.get(key) ?? [];
    const known = earlier.find((one) => (one.agree ? facts.extends(one.facts) : facts === one.facts));
    if (known) return known.agree;
    const [x, y] = [atomOf(a), atomOf(b)];
    const areTwins = x?.kind === 'apply' && y?.kind === 'apply' && x.name === y.name;
    const agree =
      (areTwins && (await this.compareOperands(facts, x, y))) ||
      (isFloat(a)
        ? !areTwins && (await this.compareCases(facts, a, b))
        : await this.compareIntegers(facts, a, b, width));
    this.settled.set(key, [...earlier, { facts, agree }]);
    return agree;
  }

  private async compareOperands(facts: Facts, a: Application, b: Application): Promise<boolean> {
    const allAgree = async (operands: readonly Term[]): Promise<boolean> => {
      for (const [at, operand] of operands.entries())
        if (!(await this.compare(facts, operand, nth(b.args, at), EXACTLY))) return false;
      return true;
    };
    return (await allAgree(a.args)) || (commutes(a) && allAgree(a.args.toReversed()));
  }

  /** Floats: two cases that can meet must be the same op on operands that agree. */
  private async compareCases(facts: Facts, a: Term, b: Term): Promise<boolean> {
    const [x, y] = [atomOf(a), atomOf(b)];
    if (x?.kind !== 'choice' && y?.kind !== 'choice') return false;
    const nameOf = (term: Term): string => (atomOf(term) as Application).name;
    const clashes: Formula[] = [];
    for (const one of casesOf(a)) {
      for (const other of casesOf(b)) {
        const both = and(one.when, other.when);
        if (both.key === FALSE.key || this.areWrittenAlike(one.value, other.value, EXACTLY)) continue;
        const mayAgree = nameOf(one.value) === nameOf(other.value);
        if (!mayAgree || !(await this.compare(facts.and(both), one.value, other.value, EXACTLY))) clashes.push(both);
      }
    }
    return this.holds(facts, not(or(...clashes)));
  }

  private async compareIntegers(facts: Facts, a: Term, b: Term, width: number): Promise<boolean> {
    const { prover } = this;
    const areEqual = (gap: Term): Formula =>
      isZero(width === EXACTLY ? gap : floorMod(residue(gap, width), number(1n << BigInt(width))));
    if (prover.isEasilyMet(facts, not(areEqual(difference(a, b))))) return false;
    const rewriting = new Rewriting(prover, facts, withoutShared(opened(a, width), opened(b, width)));
    const gap = (): Term => inWidth(difference(nth(rewriting.subjects, 0), nth(rewriting.subjects, 1)), width);
    const isClosed = (): boolean => gap().key === ZERO.key || inWidth(prover.canonical(gap()), width).key === ZERO.key;
    for (const takesAll of [false, true]) {
      await rewriting.run(takesAll, isClosed);
      if (isClosed()) return true;
      const parts = and(...byStride(gap()).map(isZero));
      if ((await prover.decide(rewriting.facts, parts, 'step')) === 'proved') return true;
    }
    return (await prover.decide(rewriting.facts, areEqual(gap()), 'step')) === 'proved';
  }
}

/** The values that a float may have, apart from how it is chosen. */
function casesOf(term: Term): Case[] {
  const reached = new Map<string, Formula[]>([[term.key, [TRUE]]]);
  const cases: Case[] = [];
  const sidesOf = (node: Term): readonly Term[] => {
    const atom = atomOf(node);
    return atom?.kind === 'choice' ? atom.args : [];
  };
  for (const value of (nodesOf([term], (node) => sidesOf(node as Term)) as Term[]).toReversed()) {
    const [when, atom] = [or(...(reached.get(value.key) ?? [])), atomOf(value)];
    if (atom?.kind !== 'choice') cases.push({ when, value });
    else
      for (const [at, { key }] of atom.args.entries())
        reached.set(key, [...(reached.get(key) ?? []), and(when, at === 0 ? atom.test : not(atom.test))]);
  }
  return cases;
}

function withoutShared(a: Term, b: Term): Term[] {
  const shared = a.monomials.filter((x) => b.monomials.some((y) => x.key === y.key && x.coefficient === y.coefficient));
  return [a, b].map((term) => difference(term, polynomial(0n, shared)));
}

/** Splits a sum by the arguments that multiply each part. If every part is 0, so is the sum. */
function byStride({ constant, monomials }: Term): Term[] {
  const parts = [monomial(constant, []), ...monomials].map(({ coefficient, atoms }) => {
    const strides = atoms.filter((atom) => atom.kind === 'variable' && atom.role === 'argument');
    const others = atoms.filter((atom) => !strides.includes(atom));
    return { stride: monomial(1n, strides).key, rest: monomial(coefficient, others) };
  });
  return groupBy(parts, ({ stride }) => stride).map((group) =>
    polynomial(
      0n,
      group.map(({ rest }) => rest),
    ),
  );
}
