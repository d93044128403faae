import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fromRoot, kernelsIn, sandbox } from '../../cli/command.js';
import { reportErrors } from '../../report/schemas.js';
import { noShared, noTriton, root, shared } from '../../support/environment.js';

const script = (name) => join(root, 'test/commands/check/scripts', name);
const check = (box, file, ...flags) => box.run(['check', file, '--jobs', '1', '--format', 'json', ...flags]);
const byName = (result) => Object.fromEntries(kernelsIn(result).map((kernel) => [kernel.name, kernel]));
const having = (findings, ...verdicts) => findings.filter(({ verdict }) => verdicts.includes(verdict));

describe.skipIf(noTriton())('check', () => {
  it('prints for the example what the README shows', async () => {
    const { status, stdout } = await sandbox({ 'relu.py': fromRoot('examples/relu.py') }).run('check relu.py --jobs 1');
    const [shown] = /^error\[out-of-bounds\][^`]*/m.exec(fromRoot('README.md'));
    expect(stdout.replace(/--> .*relu\.py/, '--> examples/relu.py')).toContain(shown);
    expect(status).toBe(1);
  });

  it('finds the faults that need a huge constexpr or another layout, and says what it only ran', async () => {
    const result = await check(sandbox(), script('wrappers.py'), '--checks', 'integer-overflow,out-of-bounds');
    expect(result.status, result.stderr).toBe(0);
    expect(reportErrors(JSON.parse(result.stdout))).toEqual([]);
    const kernels = byName(result);

    const [overflow] = having(kernels.rows_kernel.findings, 'refuted');
    expect(overflow).toMatchObject({ check: 'integer-overflow', onlyWith: 'a huge size' });
    expect(overflow.counterexample.call.arguments[0].shape[0] * 64).toBeGreaterThan(2 ** 31);
    expect(kernels.rows_kernel.scope.unexplored.join()).toContain('other values of x.size.0');

    expect(having(kernels.flat_kernel.findings, 'refuted', 'unknown')).toEqual([]);
    expect(kernels.flat_kernel.assumptions).toContain('out.size.1 == x.size.1 * x.size.2');

    expect(having(kernels.gradient_kernel.findings, 'refuted')).toMatchObject([
      { check: 'out-of-bounds', onlyWith: 'another layout', advice: expect.stringContaining('.contiguous()') },
    ]);

    expect(kernels.listed_kernel.scope).toMatchObject({ entries: [], launches: 2 });
    expect(kernels.listed_kernel.scope.asRan[0]).toContain('reads the elements of a tensor');
  });

  it('finds the paths that hide behind views, flags, text and helpers, and forgets what is overwritten', async () => {
    const result = await check(sandbox(), script('paths.py'), '--checks', 'out-of-bounds,unwritten-output');
    const { scale, after_kernel, after_view, part, tuned, second_reading, swallowed_error, ...hidden } = byName(result);
    expect(having(tuned.findings, 'refuted', 'unknown')).toEqual([]);
    expect(Object.keys(hidden)).toHaveLength(21);
    expect(swallowed_error.scope.unexplored).toContainEqual(expect.stringContaining('otherwise on symbolic sizes'));
    // No call can be made that is sure to read the same.
    expect(having(second_reading.findings, 'unknown')).toMatchObject([{ check: 'out-of-bounds' }]);
    for (const { name, findings } of Object.values(hidden))
      expect(having(findings, 'refuted'), name).toMatchObject([{ check: 'out-of-bounds' }]);
    expect(scale.assumptions).toContain('at holds values from at.min to at.max');
    for (const { assumptions } of [after_kernel, after_view])
      expect(assumptions).toContain('at holds values from 0 to x.size.0 - 1 (as the kernel gets it)');
    expect(having(part.findings, 'skipped')).toMatchObject([
      { message: 'not modelled: that only a part of y is used' },
    ]);
  });

  it('covers a call only in the state in which it was made', async () => {
    const { behind_global, for_one_result, ...others } = byName(
      await check(sandbox(), script('state.py'), '--checks', 'out-of-bounds'),
    );
    expect(Object.keys(others)).toEqual([
      'in_training',
      'in_closure',
      'for_weight',
      'by_lambda',
      'in_workspace',
      'of_gradient',
    ]);
    for (const { name, findings, scope } of Object.values(others)) {
      expect(having(findings, 'refuted'), name).toMatchObject([{ counterexample: { call: {} } }]);
      expect(scope.asRan, name).toEqual([]);
    }
    expect(behind_global.scope.asRan).toEqual([expect.stringContaining('launches otherwise when it is called again')]);
    expect(for_one_result.scope.asRan).toEqual([expect.stringContaining('a gradient for each of its results')]);
  });

  it('proves no output written that the wrapper passes by, or changes in place', async () => {
    const kernels = byName(await check(sandbox(), script('outputs.py'), '--checks', 'unwritten-output'));
    const open = (name) => having(kernels[name].findings, 'refuted', 'unknown', 'skipped');
    expect(open('bypassed')).toMatchObject([{ message: expect.stringContaining('returns_early(x: f32[0])') }]);
    expect(open('bypassed_when_empty')).toEqual([]);
    expect(open('divided')).toMatchObject([{ verdict: 'refuted', message: expect.stringContaining('read by') }]);
    expect(open('patched')).toMatchObject([{ message: 'not modelled: that PyTorch writes a part of y' }]);
    for (const name of ['in_object', 'moved', 'hooked'])
      expect(open(name)[0], name).toMatchObject({ verdict: 'refuted' });
    for (const name of ['read_into_python', 'in_global'])
      expect(open(name), name).toMatchObject([{ verdict: 'skipped' }]);
    expect(open('padded')).not.toEqual([]);
    expect(kernels.cut_by_data.scope.unexplored).toContainEqual(expect.stringContaining('x.size.0 > 100'));
  });

  it('gets past benchmarks and tests of unreal outputs, but not past a real failure', async () => {
    const box = sandbox();
    const args = ['check', script('habits.py'), '--as-run', '--jobs', '1', '--format', 'sarif'];
    const { status, stdout, stderr } = await box.run(args, { env: { STRIDEPROOF_INTERPRET_SECONDS: '0' } });
    expect(stderr).toMatch(/torch.compile was switched off[^]*taken to pass[^]*AssertionError: a real failure/);
    expect(existsSync(box.path('results'))).toBe(false);
    const [{ results, invocations }] = JSON.parse(stdout).runs;
    expect(results).toMatchObject([{ ruleId: 'out-of-bounds', locations: [{ logicalLocations: [{ name: 'last' }] }] }]);
    expect(invocations).toMatchObject([{ executionSuccessful: false }]);
    expect(status).toBe(2);
  });
});

describe.skipIf(noTriton() || noShared())('a bug that the script hides', () => {
  const folder = join(shared, 'cases/hidden-bugs');
  const expected = noShared() ? {} : JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
  const names = process.env.STRIDEPROOF_THOROUGH === '1' ? Object.keys(expected) : ['floor_grid_tail', 'index_gather'];

  it.each(names)('is found in %s, and not once it is fixed', async (name) => {
    const findingsIn = async (version) =>
      kernelsIn(await check(sandbox(), join(folder, `${name}.${version}.py`))).flatMap(({ findings }) => findings);
    const found = having(await findingsIn('faulty'), 'refuted').filter(({ causedBy }) => !causedBy);
    expect(found.find((one) => one.check === expected[name].check)?.counterexample.call).toBeDefined();
    const open = having(await findingsIn('fixed'), 'refuted', ...(name === 'inplace_overlap' ? [] : ['unknown']));
    expect(open).toEqual([]);
  });
});
