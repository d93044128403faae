// Z3 cannot see through a wrap or a remainder inside a product. So each is first replaced by what it is proved to equal.
import { and, atMost, below, between, nonNegative, not, positive, TRUE } from '../../logic/terms/formula.js';
import { floorDiv, floorMod } from '../../logic/terms/operations.js';
import { difference, fromAtom, number, plus, scale, sum, ZERO } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import {
  childrenOf,
  isOperation,
  nodesOf,
  type Atom,
  type Formula,
  type Node,
  type Operation,
  type Term,
} from '../../logic/terms/term.js';
import { signedRange } from '../../support/integers.js';
import { isOpaque } from '../meaning/floats.js';
import { bitsKept, opened } from '../meaning/modular.js';
import { Facts } from './facts.js';
import type { Prover } from './prover.js';

/** Where `condition` holds, the atom equals `value`. `consequence` then holds too. */
interface Rewrite {
  readonly condition: Formula;
  readonly value: Term;
  readonly consequence?: Formula;
}

const MOST_REWRITES = 80;

const integerNodes = (roots: readonly Node[]): Node[] =>
  nodesOf(roots, (node) => (isOpaque(node) ? [] : childrenOf(node)));
const isCompound = (node: Node): node is Atom => node.kind === 'operation' || node.kind === 'choice';
const variesByLane = (node: Node): boolean =>
  nodesOf([node]).some((inner) => inner.kind === 'variable' && inner.role === 'lane');

/** Terms or formulas, and the facts about them, rewritten together. */
export class Rewriting<T extends Term | Formula> {
  private readonly tried = new Set<string>();

  constructor(
    private readonly prover: Prover,
    public facts: Facts,
    public subjects: readonly T[],
  ) {}

  /** A scalar that the first two subjects share would cancel as it stands, and is left alone unless `takesAll`. */
  async run(takesAll: boolean, isDone: () => boolean = () => false): Promise<void> {
    for (const rewritesOf of [plainRewrites, (atom: Atom) => this.anchoredRewrites(atom)]) {
      const phase = rewritesOf === plainRewrites ? 'plain' : 'anchored';
      for (let count = 0; count < MOST_REWRITES && !isDone(); count++) {
        const atom = this.candidates(takesAll).find(({ key }) => !this.tried.has(phase + key));
        if (!atom) break;
        this.tried.add(phase + atom.key);
        for (const rewrite of rewritesOf(atom)) if (await this.apply(atom, rewrite)) break;
      }
    }
  }

  private candidates(takesAll: boolean): Atom[] {
    const atoms = integerNodes(this.subjects).filter(isCompound);
    if (takesAll) return atoms;
    const [first, second] = this.subjects.map((subject) => new Set(integerNodes([subject]).map(({ key }) => key)));
    return atoms.filter((atom) => !(first?.has(atom.key) && second?.has(atom.key)) || variesByLane(atom));
  }

  private async apply(atom: Atom, { condition, value, consequence = TRUE }: Rewrite): Promise<boolean> {
    if (value.key === fromAtom(atom).key || (await this.prover.decide(this.facts, condition, 'step')) !== 'proved')
      return false;
    const substitution = Substitution.of(new Map([[atom.key, value]]));
    this.subjects = this.subjects.map((subject) => substitution.in(subject));
    this.facts = Facts.NONE.and(...this.facts.all.map((fact) => substitution.in(fact)), condition, consequence);
    return true;
  }

  /** A remainder follows its dividend from a nearby one that is known, and the quotient stays or steps by one. */
  private anchoredRewrites(atom: Atom): Rewrite[] {
    if (!isOperation(atom, 'floorDiv', 'floorMod')) return [];
    const [dividend, divisor] = atom.args;
    const nodes = integerNodes(this.subjects);
    const anchors = nodes
      .slice(
        0,
        nodes.findIndex(({ key }) => key === atom.key),
      )
      .filter((node): node is Operation => isOperation(node, 'floorDiv', 'floorMod'))
      .filter(({ args }) => args[1].key === divisor.key && args[0].key !== dividend.key)
      .map(({ args }) => args[0]);
    return [...new Map([...anchors, ZERO].map((anchor) => [anchor.key, anchor])).values()].flatMap((anchor) =>
      [0n, 1n].map((turns) => {
        const remainder = difference(
          sum(floorMod(anchor, divisor), difference(dividend, anchor)),
          scale(divisor, turns),
        );
        const value = atom.operator === 'floorMod' ? remainder : plus(floorDiv(anchor, divisor), turns);
        return { condition: and(nonNegative(remainder), below(remainder, divisor)), value };
      }),
    );
  }
}

function plainRewrites(atom: Atom): Rewrite[] {
  if (atom.kind !== 'choice' && atom.kind !== 'operation') return [];
  const [a, b] = atom.args;
  const eitherOf = (takesFirst: Formula, takesSecond: Formula): Rewrite[] => [
    { condition: takesFirst, value: a },
    { condition: takesSecond, value: b },
  ];
  if (atom.kind === 'choice') return eitherOf(atom.test, not(atom.test));
  switch (atom.operator) {
    case 'min':
      return eitherOf(atMost(a, b), atMost(b, a));
    case 'max':
      return eitherOf(atMost(b, a), atMost(a, b));
    case 'wrap': {
      const [lowest, highest] = signedRange(Number(b.constant));
      return [{ condition: between(number(lowest), a, number(highest)), value: a }];
    }
    case 'truncDiv':
    case 'truncRem': {
      const [quotient, remainder] = [floorDiv(a, b), floorMod(a, b)];
      const condition = and(nonNegative(a), positive(b));
      return atom.operator === 'truncDiv'
        ? [{ condition, value: quotient, consequence: and(nonNegative(quotient), atMost(quotient, a)) }]
        : [{ condition, value: remainder, consequence: and(nonNegative(remainder), below(remainder, b)) }];
    }
    case 'floorMod': {
      const width = bitsKept(atom);
      if (width === undefined) return [];
      const same = { condition: TRUE, value: floorMod(opened(a, width), b) };
      return width < 32 ? [same] : [{ condition: and(nonNegative(a), below(a, b)), value: a }, same];
    }
    default:
      return [];
  }
}
