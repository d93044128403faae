import { runClingo } from './clingo.js';
import { asStatements, encodeFacts } from './encode-facts.js';
import { atomsOf, ModelReader } from './model-reader.js';
import type { RuleSet } from './program.js';
import { relationsThatMatter, rulesThatMayFire } from './prune.js';
import { RELATION_PREFIX } from './translate.js';
import type { Facts, Tuple } from './tuples.js';

/** The output relations according to clingo, in no particular order. */
export async function evaluateEmbedded(program: RuleSet, facts: Facts): Promise<Map<string, Tuple[]>> {
  const encoded = encodeFacts(program, facts);
  const firing = rulesThatMayFire(program, encoded);
  const wanted = relationsThatMatter(
    program,
    firing.map((index) => program.rules[index]!),
  );
  const outputs = program.relations.filter(({ isOutput }) => isOutput);

  const model = await runClingo(
    [
      ...[...wanted].map((relation) => asStatements(encoded.atoms.get(relation) ?? [])),
      ...firing
        .filter((index) => wanted.has(program.rules[index]!.head.relation))
        .map((index) => program.translations[index]),
      '#show.',
      ...outputs.map(({ name, sorts }) => `#show ${RELATION_PREFIX}${name}/${sorts.length}.`),
    ].join('\n'),
  );

  const relations = new Map(outputs.map(({ name }): [string, Tuple[]] => [name, []]));
  const reader = new ModelReader(program, encoded.table);
  for (const atom of atomsOf(model)) {
    const { relation, tuple } = reader.atom(atom);
    relations.get(relation)!.push(tuple);
  }
  return relations;
}
