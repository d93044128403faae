import { encodeFacts } from './encode-facts.js';
import { isAuxiliary } from './joins.js';
import { ModelReader, WILDCARD } from './model-reader.js';
import type { Rule, RuleSet } from './program.js';
import type { SymbolTable } from './symbols.js';
import { application, CONSTRUCTOR_PREFIX, RELATION_PREFIX } from './translate.js';
import { formatDatum, formatTuple, type Datum, type Facts, type Tuple } from './tuples.js';
import { findWitnesses, type Witness } from './witnesses.js';

export interface Derivation {
  relation: string;
  tuple: Tuple;
  /** Missing for an input fact. */
  rule?: Rule;
  /** One for each positive atom of the rule, in the order written. Following them always ends at facts. */
  premises: () => Derivation[];
  /** The negated atoms of the rule, with their values. */
  absent: string[];
}

/** Runs the program once. The function returned says why a tuple of any relation holds, or that it does not. */
export async function explain(
  program: RuleSet,
  facts: Facts,
): Promise<(relation: string, tuple: Tuple) => Derivation | undefined> {
  const encoded = encodeFacts(program, facts);
  const reasons = earliestReasons([...encoded.atoms.values()].flat(), await findWitnesses(program, encoded));
  const reader = new ModelReader(program, encoded.table);

  /** Undoes the split into joins. */
  function literalsOf({ steps, atoms }: Witness): { atom: string; isNegated: boolean; position: number }[] {
    return steps.flatMap(({ literal, position }, index) => {
      const atom = atoms[index]!;
      if (literal.kind === 'atom' && isAuxiliary(literal.relation)) return literalsOf(reasons.get(atom)!);
      return [{ atom, isNegated: literal.kind === 'negation', position }];
    });
  }

  function formatAbsent(atom: string): string {
    const { relation, tuple } = reader.atom(atom);
    return `${relation}(${tuple.map((datum) => (datum === WILDCARD ? '_' : formatDatum(datum))).join(', ')})`;
  }

  function derive(atom: string): Derivation {
    const witness = reasons.get(atom);
    const literals = witness ? literalsOf(witness).sort((a, b) => a.position - b.position) : [];
    return {
      ...reader.atom(atom),
      ...(witness && { rule: witness.rule }),
      premises: () => literals.filter(({ isNegated }) => !isNegated).map((literal) => derive(literal.atom)),
      absent: literals.filter(({ isNegated }) => isNegated).map((literal) => formatAbsent(literal.atom)),
    };
  }

  return (relation, tuple) => {
    const atom = application(
      RELATION_PREFIX + relation,
      tuple.map((datum) => encodeDatum(datum, encoded.table)),
    );
    if (isAuxiliary(relation) || !reasons.has(atom)) return undefined;
    const derivation = derive(atom);
    // A number and a symbol can share an encoding.
    return formatTuple(relation, derivation.tuple) === formatTuple(relation, tuple) ? derivation : undefined;
  };
}

/**
 * Replays the witnesses forward from the facts, and keeps for each atom the first that reaches it.
 * The premises of that one were all reached earlier, so no derivation has a cycle.
 */
function earliestReasons(facts: readonly string[], witnesses: readonly Witness[]): Map<string, Witness | undefined> {
  const reasons = new Map<string, Witness | undefined>(facts.map((atom) => [atom, undefined]));
  const waitingFor = new Map<string, { witness: Witness; missing: number }[]>();
  const reach = (witness: Witness): void => {
    if (!reasons.has(witness.head)) reasons.set(witness.head, witness);
  };

  for (const witness of witnesses) {
    const premises = witness.atoms.filter((_atom, index) => witness.steps[index]!.literal.kind === 'atom');
    const pending = { witness, missing: premises.length };
    if (premises.length === 0) reach(witness);
    for (const premise of premises) {
      if (!waitingFor.has(premise)) waitingFor.set(premise, []);
      waitingFor.get(premise)!.push(pending);
    }
  }
  // A map's iterator also visits the entries that are added on the way, which makes it the queue.
  for (const atom of reasons.keys()) {
    for (const pending of waitingFor.get(atom) ?? []) if (--pending.missing === 0) reach(pending.witness);
  }
  return reasons;
}

function encodeDatum(datum: Datum, table: SymbolTable): string | number {
  if (typeof datum === 'number') return datum;
  if (typeof datum === 'string') return table.find(datum) ?? 'unknown';
  return application(
    CONSTRUCTOR_PREFIX + datum.tag,
    datum.args.map((arg) => encodeDatum(arg, table)),
  );
}
