import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FLOAT_FORMATS } from '../../../src/input/ir/floats.js';
import { computing, tensor, testNatively } from '../../compile/emit/harness.js';
import { launchOf, parseKernel } from '../../support/cases.js';
import { interpret, LEVELS } from '../../support/compiled.js';
import { noTriton, python, root } from '../../support/environment.js';

const SAMPLES = process.env.STRIDEPROOF_LIBDEVICE_SAMPLES ?? '100';
/** Each build takes seconds, so only a longer run has the unoptimised one too. */
const levels = LEVELS.filter(({ optimize }) => optimize || process.env.STRIDEPROOF_LIBDEVICE_SAMPLES);

/** The errors that docs/lowerings.md states, in ulps. */
function allowedError(name, type) {
  if (type === 'f32') return 3;
  return /^[jy]n$/.test(name) ? 40 : /^[jy][01]$|bessel|tgamma/.test(name) ? 16 : 6;
}

/** Near a zero that is no f64 itself, an error counts against the size that the function has nearby. */
function scaleOf(name, operands) {
  const x = operands.at(-1);
  if (name.startsWith('lgamma')) return x < -2 ? 1 : 0;
  if (!/^[jy][01n]f?$/.test(name)) return 0;
  const order = name[1] === 'n' ? Number(operands[0]) : Number(name[1]);
  return Math.abs(x) > order + 0.5 ? Math.sqrt(2 / Math.PI / Math.abs(x)) : 0;
}

function errorOf(got, want, type, scale) {
  if (Object.is(got, want)) return 0;
  if (!Number.isFinite(got) || !Number.isFinite(want) || got === want) return Infinity;
  const { mantissaBits, bias } = FLOAT_FORMATS[type];
  const size = Math.max(Math.abs(want), scale, 2 ** (1 - bias));
  return Math.abs(got - want) / 2 ** (Math.floor(Math.log2(size)) - mantissaBits);
}

/** A kernel that applies every function of one signature to the same operands. */
function sampleOf({ takes, gives, operands, functions }) {
  const read = (type) => (words) => words.map(type.startsWith('i') ? BigInt : Number);
  const [shape, columns] = [[operands[0].length], operands.map((words, at) => read(takes[at])(words))];
  const types = `(${takes.map((type) => tensor(shape, type))}) -> ${tensor(shape, gives)}`;
  const call = ({ symbol }) =>
    `%${symbol} = tt.extern_elementwise ${takes.map((_, at) => `%x${at}`)} {libname = "", libpath = "", pure = true, symbol = "${symbol}"} : ${types}`;
  const check = (memory) => {
    const buffers = memory.contents();
    const wrong = functions.flatMap(({ symbol, isExact, results }) => {
      const [name, found] = [symbol.replace('__nv_', ''), buffers.get(`${symbol}_ptr`)];
      const lanes = read(gives)(results).map((want, lane) => {
        const given = columns.map((column) => column[lane]);
        return { name, given, want, got: found[lane], error: errorOf(found[lane], want, gives, scaleOf(name, given)) };
      });
      const worst = lanes.reduce((a, b) => (b.error > a.error ? b : a));
      return worst.error > (isExact ? 0 : allowedError(name, gives)) ? [worst] : [];
    });
    expect(wrong).toEqual([]);
  };
  return computing(
    `${takes.join(', ')} -> ${gives}`,
    Object.fromEntries(takes.map((type, at) => [`x${at}`, [shape, type, columns[at]]])),
    functions.map(call).join('\n'),
    Object.fromEntries(functions.map(({ symbol }) => [symbol, [shape, gives]])),
    { check },
  );
}

describe("the functions of Triton's libdevice.py agree with the processor, C's library and mpmath", () => {
  if (process.platform !== 'linux' || noTriton()) return void test.skip('needs Linux, and a Python with Triton');
  const script = join(root, 'test/input/libdevice/reference.py');
  const signatures = JSON.parse(
    execFileSync(python, ['-B', script, SAMPLES], { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 29 }),
  );
  const samples = signatures.map(sampleOf);

  test('none is left out', () =>
    expect(signatures.flatMap(({ functions }) => functions).length).toBeGreaterThanOrEqual(313));
  test.each(samples)('interpreted: $name', ({ text, launches, check }) =>
    check(interpret(parseKernel(text), launchOf(launches[0]))),
  );
  testNatively(samples, async ({ launches, check }, run) => check(await run(launchOf(launches[0]))), levels);
});
