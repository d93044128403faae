import type { EncodedFacts } from './encode-facts.js';
import { subterms, type Rule, type RuleSet, type Term } from './program.js';

/** The relations, symbols and constructors that a rule cannot fire without, and those that it may bring about. */
interface Footprint {
  readonly needs: readonly string[];
  readonly gives: readonly string[];
}

const footprints = new WeakMap<RuleSet, Footprint[]>();

/**
 * The indices of the rules that may fire on these facts. On a small kernel clingo spends its time preparing rules,
 * and most of them wait for an operation that the kernel lacks.
 */
export function rulesThatMayFire(program: RuleSet, { atoms, constants }: EncodedFacts): number[] {
  if (!footprints.has(program)) footprints.set(program, program.rules.map(footprintOf));
  const present = new Set([...atoms.keys(), ...[...constants].map(symbolKey)]);
  const firing = new Set<number>();
  for (let before = -1; before < firing.size;) {
    before = firing.size;
    footprints.get(program)!.forEach(({ needs, gives }, index) => {
      if (firing.has(index) || !needs.every((key) => present.has(key))) return;
      firing.add(index);
      for (const key of gives) present.add(key);
    });
  }
  return [...firing].sort((a, b) => a - b);
}

/** The output relations, and all that they depend on through the given rules. */
export function relationsThatMatter(program: RuleSet, rules: readonly Rule[]): Set<string> {
  const wanted = new Set(program.relations.filter(({ isOutput }) => isOutput).map(({ name }) => name));
  for (const relation of wanted) {
    for (const { head, body } of rules) {
      if (head.relation !== relation) continue;
      for (const literal of body) if (literal.kind !== 'constraint') wanted.add(literal.relation);
    }
  }
  return wanted;
}

function footprintOf({ head, body }: Rule): Footprint {
  const equated = body.flatMap((literal) =>
    literal.kind === 'constraint' && literal.operator === '=' ? literal.args : [],
  );
  return {
    needs: body.flatMap((literal) => (literal.kind === 'atom' ? [literal.relation, ...keysOf(literal.args)] : [])),
    gives: [head.relation, ...keysOf([...head.args, ...equated])],
  };
}

const symbolKey = (symbol: string): string => `"${symbol}`;

function keysOf(terms: readonly Term[]): string[] {
  return subterms(terms).flatMap((term) => {
    if (term.kind === 'symbol') return [symbolKey(term.value)];
    return term.kind === 'constructor' ? [`$${term.tag}`] : [];
  });
}
