import { expect, it } from 'vitest';
import { proveLemmas } from '../../../src/commands/prove.js';
import { loadProgram } from '../../../src/derive/datalog/engine.js';
import { checkLemma } from '../../../src/logic/smt/lemma-files.js';
import { listAssets, readAsset } from '../../../src/support/assets.js';

/** The relations whose tuples state an identity. The others only say which case applies. */
const IDENTITIES =
  'summand offset stride link anchor takesStep remainder quotient wrapped below bound bounded condition assumes'.split(
    ' ',
  );

it('proves every lemma, and finds each one that a rule names', async () => {
  const results = await proveLemmas();
  expect(results.filter(({ verdict }) => verdict !== 'proved')).toEqual([]);
  expect(results).toHaveLength(listAssets('proofs').length);
});

it('has a lemma for each rule that states an identity, and a name for every rule', async () => {
  const [exact, model] = await Promise.all(['exact', 'triton-shared'].map(loadProgram));
  const places = (rules) => rules.map(({ file, line }) => `${file}:${line}`);
  const identities = exact.rules.filter(({ head }) => IDENTITIES.includes(head.relation));
  expect(new Set(identities.map(({ head }) => head.relation)).size).toBe(IDENTITIES.length);
  expect(places(identities.filter(({ lemma }) => !lemma))).toEqual([]);
  expect(
    places([...exact.rules, ...model.rules].filter(({ name, lemma, body }) => body.length > 0 && !name && !lemma)),
  ).toEqual([]);
});

it.each(['strided', 'split', 'runs', 'rows'])('has a lemma for the %s lowering', (lowering) => {
  expect(listAssets('proofs')).toContain(`lowering-${lowering}.smt2`);
});

it.each([
  ['lowering-split', '(<= (+ reduced size) (* 2 modulus))', 'true', 'refuted'],
  ['extend-signed', '(<= (- half) form (- half 1))', 'true', 'refuted'],
  ['stacked-agrees', '(<= 0 start modulus)', '(<= 0 start)', 'refuted'],
  ['compare-unsigned', '(<= 0 high (- half 1))', '(<= (- half) high (- half 1))', 'refuted'],
  ['add', '(> period 0)', '(< period period)', 'vacuous'],
])('notices when %s loses %s', async (name, premise, replacement, verdict) => {
  const script = readAsset(`proofs/${name}.smt2`);
  expect(script).toContain(premise);
  expect(await checkLemma(script.replace(premise, replacement))).toBe(verdict);
});
