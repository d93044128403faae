import { evaluateEmbedded } from './embedded.js';
import { evaluateNative } from './native.js';
import type { RuleSet } from './program.js';
import { compareTuples, type Facts, type Relations } from './tuples.js';

export { startEmbedded } from './clingo.js';
export { compileProgram } from './compile.js';
export { explain, type Derivation } from './explain.js';
export { loadProgram } from './load.js';
export type { RuleAtom, Literal, RuleSet, Rule, Term } from './program.js';
export { factFiles } from './souffle-files.js';
export { formatDatum, formatTuple, type Datum, type Facts, type Relations, type Tuple } from './tuples.js';

export type EngineName = 'embedded' | 'souffle';

/** Every output relation of the program. Both engines give the same tuples in the same order. */
export async function evaluate(program: RuleSet, facts: Facts, engine: EngineName): Promise<Relations> {
  const relations = await (engine === 'souffle' ? evaluateNative : evaluateEmbedded)(program, facts);
  for (const tuples of relations.values()) tuples.sort(compareTuples);
  return relations;
}
