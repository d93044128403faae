import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { auditSource } from '../../../src/commands/audit.js';
import { compileSource } from '../../../src/commands/compile.js';
import { factsOfSource } from '../../../src/commands/facts.js';
import { root } from '../../support/environment.js';

const source = (path) => ({ file: path, text: readFileSync(join(root, path), 'utf8') });
const factsOf = async (path, value, why = false) => (await factsOfSource(source(path), { value, why }))[0].values[0];

it('keeps the start of a modulo apart from what a loop adds', async () => {
  expect(await factsOf('test/cases/wraparound/stacked_loop.mlir', '%pp')).toMatchObject({
    kind: 'pointer',
    base: '%in',
    offset: '%c0 * %sc + drift(%pp)',
    dimensions: [
      { size: 4, stride: '0', terms: [{ stride: '%sr', start: '%r0', step: '1', modulus: '%M' }] },
      { size: 4, stride: '%sc' },
    ],
  });
});

it('describes a mask by its bounds', async () => {
  expect(await factsOf('test/semantics/fact-check/every-rule.ttir', 'maskTile')).toMatchObject({
    kind: 'mask',
    conditions: ['%flag'],
    dimensions: [
      { bounds: [], opaque: false },
      { bounds: ['%t >= %s + i1 + 3'], opaque: true },
    ],
    assumes: ['%sum does not overflow'],
  });
});

it('calls a product of two dimensions irregular', async () => {
  expect(await factsOf('test/semantics/fact-check/every-rule.ttir', 'onOuter')).toMatchObject({ kind: 'irregular' });
});

it('derives each fact from rules, down to the facts of the kernel', async () => {
  const { why } = await factsOf('test/cases/wraparound/stacked.mlir', 'off', true);
  const steps = (step) => [step, ...step.premises.flatMap(steps)];
  const all = why.flatMap(steps);
  expect(all.map(({ rule }) => rule?.lemma)).toEqual(
    expect.arrayContaining(['add', 'scale', 'view', 'remainder', 'range']),
  );
  expect(all.filter(({ rule }) => !rule).map(({ fact }) => fact)).toContain('defines("wr", "arith.remsi")');
});

it('says when there is no such value', async () => {
  await expect(factsOf('examples/ring.ttir', 'nothing')).rejects.toThrow('no integer, mask or pointer named %nothing');
});

it('follows a chain of thousands of ops without running out of stack', async () => {
  const links = Array.from({ length: 4000 }, (_, at) => `%v${at + 1} = arith.addi %v${at}, %step : tensor<4xi32>`);
  const text = `tt.func @chain(%p: !tt.ptr<i32>) {
    %v0 = tt.make_range {start = 0 : i32, end = 4 : i32} : tensor<4xi32>
    %step = arith.constant dense<2> : tensor<4xi32>
    ${links.join('\n')}
    %ps = tt.splat %p : !tt.ptr<i32> -> tensor<4x!tt.ptr<i32>>
    %at = tt.addptr %ps, %v4000 : tensor<4x!tt.ptr<i32>>, tensor<4xi32>
    tt.store %at, %v0 : tensor<4x!tt.ptr<i32>>
    tt.return
  }`;
  const chain = { file: 'chain.ttir', text };
  expect((await compileSource(chain)).mlir).toContain('arith.constant 8000 : index');
  const [{ findings }] = await auditSource(chain, { checks: ['out-of-bounds'], flags: { size: ['p=8003'] } });
  expect(findings).toMatchObject([{ verdict: 'refuted', counterexample: { actual: 8003 } }]);
});
