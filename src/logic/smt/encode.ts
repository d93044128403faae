import { boundsOf, monomial } from '../terms/polynomial.js';
import {
  childrenOf,
  nodesOf,
  type Application,
  type Atom,
  type Formula,
  type Monomial,
  type Node,
} from '../terms/term.js';
import { definitionOf } from './definitions.js';
import { productLemmas, quotientLemmas } from './lemmas.js';

/**
 * `linear` leaves products uninterpreted and gives lemmas about them; `paired` gives more lemmas. Both can only
 * prove. `binary` also spells out each product with a narrow factor, such as a lane index, bit by bit. `exact` multiplies.
 */
export type Precision = 'linear' | 'paired' | 'binary' | 'exact';

export interface Encoding {
  readonly script: string;
  /** The key of the unknown behind each SMT-LIB name. No name from a kernel reaches the script. */
  readonly unknowns: ReadonlyMap<string, string>;
  /** Whether the precision has anything to add to `linear`. */
  readonly isSharper: boolean;
}

const MOST_BITS = 10;

const literal = (value: bigint): string => (value < 0n ? `(- ${-value})` : String(value));

/** `lemmas` keeps the instances that were built, because the questions about one kernel share most of them. */
export function encode(
  question: Formula,
  precision: Precision,
  hints: readonly Formula[],
  lemmas = new Map<string, Formula>(),
): Encoding {
  const encoder = new Encoder(precision);
  const nodes = encoder.assert([question]);
  nodes.push(...encoder.assert(quotientLemmas(nodes)));
  encoder.assert([...productLemmas(nodes, precision === 'paired', lemmas), ...hints]);
  const isSharper = precision === 'binary' ? encoder.bits.size > 0 : encoder.hasProducts;
  return { script: encoder.lines.join('\n'), unknowns: encoder.unknowns, isSharper };
}

class Encoder {
  readonly lines = ['(declare-fun times (Int Int) Int)'];
  readonly unknowns = new Map<string, string>();
  hasProducts = false;
  /** For each narrow factor, the bits of its distance from its lowest value. */
  readonly bits = new Map<string, string[]>();
  private readonly seen = new Set<string>();
  private readonly names = new Map<string, string>();
  private readonly firstRanges = new Map<string, string>();
  private readonly functions = new Map<string, string>();

  constructor(private readonly precision: Precision) {}

  /** Asserts formulas and the definitions of their atoms, and gives every node that was new. */
  assert(formulas: Formula[]): Node[] {
    const added: Node[] = [];
    for (const formula of formulas) {
      for (const node of nodesOf([formula], childrenOf, this.seen)) {
        added.push(node);
        this.names.set(node.key, this.spell(node));
        if (node.kind === 'apply' || node.kind === 'operation' || node.kind === 'choice')
          formulas.push(definitionOf(node));
      }
      if (formula.key !== 'true') this.lines.push(`(assert ${this.nameOf(formula)})`);
    }
    return added;
  }

  private nameOf = (node: Node): string => this.names.get(node.key)!;

  private spell(node: Node): string {
    switch (node.kind) {
      case 'sum': {
        const parts = node.monomials.map((part) => `(* ${literal(part.coefficient)} ${this.product(part)})`);
        return parts.length === 0 ? literal(node.constant) : `(+ ${literal(node.constant)} ${parts.join(' ')})`;
      }
      case 'truth':
        return String(node.value);
      case 'nonNegative':
        return `(>= ${this.nameOf(node.term)} 0)`;
      case 'zero':
        return `(= ${this.nameOf(node.term)} 0)`;
      case 'nonZero':
        return `(not (= ${this.nameOf(node.term)} 0))`;
      case 'and':
      case 'or': {
        const name = `b${this.lines.length}`;
        this.lines.push(`(define-fun ${name} () Bool (${node.kind} ${node.parts.map(this.nameOf).join(' ')}))`);
        return name;
      }
      default:
        return this.atom(node);
    }
  }

  private atom(atom: Atom): string {
    const name = this.declare(atom);
    if (atom.kind === 'variable' || atom.kind === 'apply') this.unknowns.set(name, atom.key);
    // A function symbol tells Z3 at once that equal arguments give equal results.
    const symbol = atom.kind === 'apply' ? `apply ${atom.name}` : atom.kind === 'operation' && atom.operator;
    if (symbol && 'args' in atom && needsCongruence(atom)) {
      const result = this.call(symbol, atom.args.map(this.nameOf));
      this.lines.push(`(assert (= ${name} ${atom.kind === 'apply' ? this.withinRange(atom, result) : result}))`);
    }
    return name;
  }

  /** Both kinds of arithmetic share a function, each with a range of its own, and the two must not contradict each other. */
  private withinRange({ name, range }: Application, result: string): string {
    const [low, high] = range.map(this.nameOf);
    const bounds = `${low} ${high}`;
    if (!this.firstRanges.has(name)) this.firstRanges.set(name, bounds);
    if (this.firstRanges.get(name) === bounds) return result;
    return `(ite (or (< ${result} ${low}) (< ${high} ${low})) ${low} (ite (> ${result} ${high}) ${high} ${result}))`;
  }

  private declare({ low, high }: { low: bigint; high: bigint }): string {
    const name = `x${this.lines.length}`;
    this.lines.push(`(declare-const ${name} Int) (assert (<= ${literal(low)} ${name} ${literal(high)}))`);
    return name;
  }

  private call(symbol: string, args: string[]): string {
    const signature = `${args.length} ${symbol}`;
    if (!this.functions.has(signature)) {
      this.functions.set(signature, `f${this.lines.length}`);
      this.lines.push(`(declare-fun f${this.lines.length} (${args.map(() => 'Int').join(' ')}) Int)`);
    }
    return args.length === 0 ? this.functions.get(signature)! : `(${this.functions.get(signature)} ${args.join(' ')})`;
  }

  private product(part: Monomial): string {
    const factors = part.atoms.map(this.nameOf);
    if (factors.length === 1) return factors[0]!;
    this.hasProducts = true;
    if (this.precision === 'exact') return `(* ${factors.join(' ')})`;
    if (!this.names.has(part.key)) {
      const name = this.declare(boundsOf({ ...part, coefficient: 1n }));
      this.names.set(part.key, name);
      if (factors.length === 2)
        this.lines.push(`(assert (= ${name} (times ${factors.join(' ')}) (times ${factors.toReversed().join(' ')})))`);
      if (this.precision === 'binary') this.multiplyByBits(name, part);
    }
    return this.names.get(part.key)!;
  }

  /** Long multiplication, which is linear. */
  private multiplyByBits(name: string, { atoms }: Monomial): void {
    const narrowest = atoms.reduce((a, b) => (bitCount(b) < bitCount(a) ? b : a));
    if (bitCount(narrowest) > MOST_BITS) return;
    const others = this.product(monomial(1n, atoms.toSpliced(atoms.indexOf(narrowest), 1)));
    this.lines.push(`(assert (= ${name} ${this.timesBits(narrowest, others)}))`);
  }

  private timesBits(atom: Atom, factor: string): string {
    const rows = this.bitsOf(atom).map((bit, at) => `(ite ${bit} (* ${2 ** at} ${factor}) 0)`);
    return `(+ (* ${literal(atom.low)} ${factor}) ${rows.join(' ')})`;
  }

  private bitsOf(atom: Atom): string[] {
    let bits = this.bits.get(atom.key);
    if (!bits) {
      bits = Array.from({ length: bitCount(atom) }, (_, at) => `${this.nameOf(atom)}b${at}`);
      this.bits.set(atom.key, bits);
      this.lines.push(...bits.map((bit) => `(declare-const ${bit} Bool)`));
      this.lines.push(`(assert (= ${this.nameOf(atom)} ${this.timesBits(atom, '1')}))`);
    }
    return bits;
  }
}

const bitCount = ({ low, high }: Atom): number => (high - low).toString(2).length;

function needsCongruence(atom: Atom): boolean {
  if (atom.kind !== 'operation') return atom.kind === 'apply';
  return atom.operator.startsWith('bit') || (atom.operator.endsWith('Div') && atom.args[1].monomials.length > 0);
}
