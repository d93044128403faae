import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { auditSource } from '../../src/commands/audit.js';
import { compileSource } from '../../src/commands/compile.js';
import { runSource } from '../../src/commands/run.js';
import { kernelText } from '../compile/emit/harness.js';
import { noMlir, root } from '../support/environment.js';

const folder = join(root, 'test/cases/ops');
const sourceOf = (name, file) => ({ file, text: readFileSync(join(folder, name, file), 'utf8') });
const json = (value) => ({ file: 'launch.json', text: JSON.stringify(value) });

/** The case's own launch cannot say what its host descriptor was padded with. */
function launchOf(name, padding = 'nan') {
  const launch = JSON.parse(sourceOf(name, 'launch.json').text);
  if (launch.buffers.desc) launch.buffers.desc.padding = padding;
  return json(launch);
}

const PADDED = 'host_descriptor_nan_padding';

describe.each([
  { how: 'interpreted', native: false },
  { how: 'native', native: true },
])('test/cases/ops, $how', ({ native }) => {
  test.skipIf(native && noMlir()).each(readdirSync(folder))('%s', async (name) => {
    const { buffers } = JSON.parse(sourceOf(name, 'expected.json').text);
    expect(await runSource(sourceOf(name, 'kernel.ttir'), launchOf(name), { native })).toEqual(buffers);
  });
});

describe("a host descriptor's padding", () => {
  const kernel = sourceOf(PADDED, 'kernel.ttir');

  test('may be zero', async () => {
    expect((await runSource(kernel, launchOf(PADDED, 'zero'))).out_ptr).toEqual([5, 6, 7, 0]);
  });

  test('is compiled in from the contract, and named in the header', async () => {
    const { mlir } = await compileSource(kernel, { contract: json({ buffers: { desc: { padding: 'nan' } } }) });
    expect(mlir).toContain('//   desc is padded with NaN');
    expect(mlir).toContain('0x7FC00000 : f32');
    expect((await compileSource(kernel)).mlir).not.toContain('0x7FC00000');
  });

  test('is refused for a plain pointer', async () => {
    const contract = json({ buffers: { out_ptr: { padding: 'nan' } } });
    await expect(compileSource(kernel, { contract })).rejects.toThrow('out_ptr is not a descriptor of floats');
  });
});

describe('grid dependencies', () => {
  const ATTRIBUTES = 'packed_element = 1 : i32, pure = false';
  const assembly = (text, constraints = '=r', operands = '') =>
    `%r = tt.elementwise_inline_asm "${text}" {constraints = "${constraints}", ${ATTRIBUTES}} ${operands} -> i32`;
  const around = (op) => ({
    file: 'k.ttir',
    text: kernelText(
      '%p: !tt.ptr<i32>, %n: i32',
      `${op}\n%at = tt.load %p : !tt.ptr<i32>\n%q = tt.addptr %p, %at : !tt.ptr<i32>, i32\ntt.store %q, %n : !tt.ptr<i32>`,
    ),
  });
  const launch = json({ args: { n: 7 }, grid: [1], buffers: { p: { data: [1, 0] } } });
  const undecided = async (source) => {
    const [{ findings }] = await auditSource(source, { contract: launch, checks: ['safety'] });
    return findings.filter(({ verdict }) => verdict !== 'proved' && verdict !== 'skipped');
  };

  test.each([
    'tt.grid_dependency_wait',
    '"tt.grid_dependency_launch_dependents"() : () -> ()',
    assembly('griddepcontrol.wait; // dummy $0'),
    assembly('{ griddepcontrol.launch_dependents;\\0A\\09griddepcontrol.wait; }', '=r,r', '%n : i32'),
    `%r = "tt.elementwise_inline_asm"() <{asm_string = "griddepcontrol.wait;", constraints = "=r", ${ATTRIBUTES}}> : () -> i32`,
  ])('%s touches no memory', async (op) => {
    expect(await runSource(around(op), launch)).toEqual({ p: [1, 7] });
    expect((await compileSource(around(op))).mlir).toContain('memref.store');
    expect(await undecided(around(op))).toEqual([]);
  });

  test.each([
    assembly('griddepcontrol.wait; // dummy\\0Ast.global.u32 [$1], 9;', '=r,r', '%n : i32'),
    assembly('griddepcontrol.wait;', '=r,0', '%n : i32'),
  ])('%s does more', async (op) => {
    await expect(compileSource(around(op))).rejects.toThrow('inline assembly');
    expect(await undecided(around(op))).not.toEqual([]);
  });
});

test('a sort of 512 lanes is audited', async () => {
  const contract = json({ grid: [1], buffers: { x_ptr: { size: 512 }, out_ptr: { size: 511 } } });
  const [{ findings }] = await auditSource(sourceOf('sort_rank_limit', 'kernel.ttir'), {
    contract,
    checks: ['out-of-bounds'],
  });
  expect(findings.map(({ verdict }) => verdict)).toEqual(['proved', 'refuted']);
});
