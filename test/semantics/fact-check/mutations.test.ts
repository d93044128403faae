import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { checkFacts } from '../../../src/commands/check-facts.js';
import { compileProgram } from '../../../src/derive/datalog/engine.js';
import { readAsset } from '../../../src/support/assets.js';

const kernel = { file: 'every-rule.ttir', text: readFileSync(new URL('every-rule.ttir', import.meta.url), 'utf8') };

/** A file of rules/exact/, a piece of one rule, and what a slip might have made of it. */
const MUTATIONS = {
  'a swapped operand': [
    ['sums', 'binary(value, "arith.subi", left, _)', 'binary(value, "arith.subi", _, left)'],
    ['sums', '"left", left, $Scalar(factor)', '"left", factor, $Scalar(left)'],
    ['sums', 'operand(value, 1, choice)', 'operand(value, 2, choice)'],
    ['sums', 'binary(value, "tt.addptr", _, step)', 'binary(value, "tt.addptr", step, _)'],
    ['modulo', 'remainder(value, dividend, $Scalar(modulus))', 'remainder(value, modulus, $Scalar(dividend))'],
    ['modulo', 'quotient(value, dividend, $Scalar(divisor))', 'quotient(value, dividend, $Scalar(dividend))'],
    [
      'masks',
      'below(comparison, dim, right, left, gap, unsigned)',
      'below(comparison, dim, left, right, gap, unsigned)',
    ],
    [
      'masks',
      '$StrideOf(high, dim, $Lane()), $StrideOf(low, dim, $Lane())',
      '$StrideOf(low, dim, $Lane()), $StrideOf(high, dim, $Lane())',
    ],
  ],
  'a dropped premise': [
    ['sums', 'left, factor),\n    uniform(factor),', 'left, factor),'],
    ['sums', '    uniform(test),\n', ''],
    ['bases', '    pointer(value),\n    !keepsElementSize(value).', '    boolean(value).'],
    ['modulo', 'varies(value, dim),\n    !bent(dividend).', 'varies(value, dim).'],
    ['masks', '    !bent(left),\n', ''],
    [
      'masks',
      '    defines(mask, "arith.andi"),\n    boolean(mask),',
      '    laneWise(mask),\n    boolean(mask),\n    !predicate(mask, _),',
    ],
    ['carried', '    isOuter(step, merge),\n', ''],
    ['carried', 'isOuter(start, merge),\n    !tangled(merge).', 'isOuter(start, merge).'],
    ['forms', '    irregular(used),\n', '    irregular(used),\n    pointer(used),\n'],
    ['bases', '    root != other.', '    root != other,\n    !argument(root).'],
  ],
  'a dropped assumption': [
    ['assumptions', 'defines(value, "arith.extsi")', 'defines(value, "none")'],
    ['assumptions', 'assumes(value, "non-negative", subject)', 'assumes(value, "fits", subject)'],
    ['assumptions', '    pointer(value),\n', '    boolean(value),\n'],
    ['assumptions', '    varying(low).', '    uniform(low).'],
    ['assumptions', 'assumes(comparison, "non-negative", high)', 'assumes(comparison, "fits", high)'],
    ['assumptions', '"non-negative", dividend) :- remainder', '"fits", dividend) :- remainder'],
    ['assumptions', '"non-negative", dividend) :- quotient', '"fits", dividend) :- quotient'],
  ],
  'the wrong dimension': [
    ['forms', 'stride(value, dim, function, "view"', 'stride(value, from, function, "view"'],
    ['forms', '$StrideOf(viewed, from, function)', '$StrideOf(viewed, dim, function)'],
    [
      'masks',
      'bounded(mask, dim, comparison) :-\n    bounded(viewed',
      'bounded(mask, from, comparison) :-\n    bounded(viewed',
    ],
    [
      'masks',
      'opaqueAlong(mask, dim) :-\n    opaqueAlong(viewed',
      'opaqueAlong(mask, from) :-\n    opaqueAlong(viewed',
    ],
    ['variation', 'varies(value, dim) :-\n    varies(viewed', 'varies(value, from) :-\n    varies(viewed'],
  ],
  'the wrong number': [
    ['sums', '$Number("-1")', '$Number("1")'],
    ['sums', '$Count(merge, step)', '$Number("1")'],
    ['forms', '"start", $Number(start)', '"start", $Number("0")'],
    ['forms', '$Drift(merge)', '$Number("0")'],
    ['carried', 'adds(value, previous, step, "-1")', 'adds(value, previous, step, "1")'],
    ['masks', 'orders("slt", 0, "1", 0)', 'orders("slt", 0, "0", 0)'],
    ['masks', 'orders("ult", 0, "1", 1)', 'orders("ult", 0, "1", 0)'],
    ['masks', 'orders("eq", 1, "0", 0).', ''],
    [
      'variation',
      'varies(incoming, dim),\n    merges(value, _, incoming)',
      'varies(incoming, dim),\n    merges(value, 0, incoming)',
    ],
  ],
};

it('finds nothing wrong with the rules as they are', async () => {
  expect(await checkFacts(kernel)).toEqual([]);
});

it.each(Object.entries(MUTATIONS).flatMap(([kind, all]) => all.map((mutation) => [kind, ...mutation])))(
  'catches %s in %s.dl: %j',
  async (_kind, file, before, after) => {
    const path = `exact/${file}.dl`;
    expect(readAsset(`rules/${path}`)).toContain(before);
    const read = (name) =>
      name === path ? readAsset(`rules/${name}`).replace(before, () => after) : readAsset(`rules/${name}`);
    expect(await checkFacts(kernel, compileProgram('exact.dl', read))).toContainEqual(
      expect.stringMatching(/is wrong$/),
    );
  },
);
