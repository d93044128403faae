import { runClingo } from './clingo.js';
import { asStatements, type EncodedFacts } from './encode-facts.js';
import { auxiliaryAtom, splitIntoJoins, type Join } from './joins.js';
import { ANYTHING, atomsOf } from './model-reader.js';
import { variablesOf, type Rule, type RuleSet, type Term } from './program.js';
import { rulesThatMayFire } from './prune.js';
import { hasWildcard, type Step } from './schedule.js';
import type { SymbolTable } from './symbols.js';
import { application, translateAtom, translateJoin, translateLiteral } from './translate.js';

/** One instance of a join whose body holds. */
export interface Witness {
  readonly rule: Rule;
  /** The atoms and negations of the join. */
  readonly steps: readonly Step[];
  readonly head: string;
  /** The ground atom of each step, as clingo prints it. */
  readonly atoms: readonly string[];
}

/** Runs the program, and has clingo show every instance of every join. */
export async function findWitnesses(program: RuleSet, facts: EncodedFacts): Promise<Witness[]> {
  const joins = rulesThatMayFire(program, facts).flatMap((index) => {
    const rule = program.rules[index]!;
    return splitIntoJoins(rule, index)
      .flatMap((join) => projectWildcards(join, index))
      .map((join) => ({ rule, join, steps: join.body.filter(({ literal }) => literal.kind !== 'constraint') }));
  });
  const model = await runClingo(
    [
      ...[...facts.atoms.values()].map(asStatements),
      '#show.',
      ...joins.flatMap(({ join }, index) => [
        translateJoin(join, facts.table),
        showInstances(join, index, facts.table),
      ]),
    ].join('\n'),
  );
  return atomsOf(model)
    .map(argumentsOf)
    .sort(([left], [right]) => Number(left) - Number(right))
    .map(([index, head, ...atoms]) => {
      const { rule, steps } = joins[Number(index)]!;
      return { rule, steps, head: head!, atoms };
    });
}

/** A premise must be a whole tuple, so each `_` gets a name, in a join of its own where it multiplies nothing. */
function projectWildcards({ head, body }: Join, ruleIndex: number): Join[] {
  let count = 0;
  function named(term: Term): Term {
    if (term.kind === 'wildcard') return { kind: 'variable', name: `${count++}any` };
    return term.kind === 'constructor' ? { ...term, args: term.args.map(named) } : term;
  }

  const projections: Join[] = [];
  const projected = body.map((step): Step => {
    const { literal, position } = step;
    if (literal.kind !== 'atom' || !hasWildcard(literal.args)) return step;
    const kept = auxiliaryAtom(`${ruleIndex}_at${position}`, variablesOf(literal.args));
    projections.push({ head: kept, body: [{ literal: { ...literal, args: literal.args.map(named) }, position }] });
    return { literal: { kind: 'atom', ...kept }, position };
  });
  return [...projections, { head, body: projected }];
}

function showInstances({ head, body }: Join, index: number, table: SymbolTable): string {
  const atoms = [head, ...body.flatMap(({ literal }) => (literal.kind === 'constraint' ? [] : [literal]))];
  const shown = atoms.map((atom) => translateAtom(atom, table).replace(/\b_\b/g, ANYTHING));
  const condition = body.map(({ literal }) => translateLiteral(literal, table)).join(',');
  return `#show ${application('w', [index, ...shown])}${condition && ':'}${condition}.`;
}

function argumentsOf(term: string): string[] {
  const args: string[] = [];
  let start = term.indexOf('(') + 1;
  for (let offset = start, depth = 0; offset < term.length; offset++) {
    const character = term[offset];
    if (depth === 0 && (character === ',' || character === ')')) {
      args.push(term.slice(start, offset));
      start = offset + 1;
    } else if (character === '(') depth++;
    else if (character === ')') depth--;
  }
  return args;
}
