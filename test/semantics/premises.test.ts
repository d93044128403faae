import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { prepareKernel } from '../../src/input/prepare/kernel.js';
import { positive } from '../../src/logic/terms/formula.js';
import { variable } from '../../src/logic/terms/polynomial.js';
import { Premises } from '../../src/semantics/premises.js';
import { Reasoner } from '../../src/semantics/reasoner.js';
import { audit, readCase } from '../audit/support.js';
import { writeKernel } from '../audit/write-kernel.js';
import { parseKernel } from '../support/cases.js';
import { root } from '../support/environment.js';

const table = readFileSync(join(root, 'docs/premises.md'), 'utf8').split('\n## ')[0];
const documented = [...table.matchAll(/^\| `([\w-]+)`/gm)].map(([, origin]) => origin);
afterEach(() => vi.restoreAllMocks());

it('asks only with premises that were admitted, and of just the origins that the manual lists', async () => {
  const [admit, ask] = [vi.spyOn(Premises, 'admit'), vi.spyOn(Reasoner.prototype, 'ask')];
  const contents = vi.spyOn(Reasoner.prototype, 'contentPremises');
  for (const name of readdirSync(join(root, 'test/cases/verdicts')))
    await audit(readCase(`verdicts/${name}/kernel.ttir`), JSON.parse(readCase(`verdicts/${name}/contract.json`)));
  const shifted = writeKernel('*x n m', (k, { x, n }) => k.load(k.at(x, n)));
  await audit(shifted, { assume: ['n < m'], grid: ['n * m'], buffers: { x: { size: 'm' } } });
  const ticket = writeKernel('*next *x', (k, { next, x }) => k.store(k.at(x, k.atomicAdd(next, 1)), k.programId()));
  await audit(ticket, { grid: [4], buffers: { next: { data: [0] } } });
  const admitted = new Set(admit.mock.calls.map(([origin]) => origin));
  const used = [
    ...ask.mock.calls.map(([{ premises }]) => premises),
    ...contents.mock.results.map(({ value }) => value),
  ].flatMap(({ origins }) => origins);
  expect(used.filter((origin) => !admitted.has(origin))).toEqual([]);
  expect([...new Set(used.map(({ kind }) => kind))].sort()).toEqual(documented.toSorted());
});

it('lets no check reach the solver but through a question', () => {
  const files = readdirSync(join(root, 'src/audit'), { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.ts'),
  );
  expect(
    files.filter((name) =>
      /\bsolver\.(?:decide|isImpossible)\(/.test(readFileSync(join(root, 'src/audit', name), 'utf8')),
    ),
  ).toEqual([]);
});

it('refuses a premise that does not apply where it is wanted', () => {
  const { module, kernel } = parseKernel(
    writeKernel('*x n', (k, { x, n }) => {
      k.assume(k.is(n, 'sgt', 0));
      k.when(k.is(n, 'sgt', 1), () => k.assume(k.is(n, 'sgt', 2)));
      k.load(k.at(x, n));
      k.assume(k.is(n, 'sgt', 3));
    }),
  );
  const { ops, accesses, nesting } = prepareKernel(module, kernel);
  const [before, inBranch, after] = ops.filter(({ name }) => name === 'llvm.intr.assume');
  const admit = (origin) => () =>
    Premises.admit(origin, positive(variable('n', 'argument', 0n, 9n)), { nesting, site: accesses[0].op });
  expect(admit({ kind: 'statement', op: before })().formulas).toHaveLength(1);
  for (const origin of [
    { kind: 'statement', op: inBranch },
    { kind: 'statement', op: after },
    { kind: 'ordinary-loop', op: before },
    { kind: 'hunch' },
  ])
    expect(admit(origin)).toThrow('does not apply');
});
