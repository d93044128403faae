import { compileSource } from '../../src/commands/compile.js';
import { runProgram } from '../../src/execute/interpreter/interpreter.js';
import { Memory } from '../../src/execute/interpreter/memory.js';
import { FLOAT_FORMATS } from '../../src/input/ir/floats.js';
import { byteSize } from '../../src/input/ir/types.js';
import { buildProgram } from '../../src/execute/native/native.js';
import { parseKernel } from './cases.js';

/** The two ends of what a user may build with. */
export const LEVELS = [
  { level: '-O0', optimize: false },
  { level: '-O3 -march=native', optimize: 'host' },
] as const;

/** Only ends a native run that would never end. */
export const HUNG_MS = 60_000;

const contractSource = (contract) => contract && { text: JSON.stringify(contract), file: 'contract.json' };

/** Compiles a file with one kernel. */
export async function compileKernel(
  text,
  { file = 'kernel.ttir', contract = undefined, strict = false, plain = false } = {},
) {
  const { mlir, kernels, refusals } = await compileSource(
    { text, file },
    { contract: contractSource(contract), strict, plain },
  );
  return { ...parseKernel(text, file), mlir, plain, accesses: kernels[0].accesses, refusals };
}

/** Links only what compiled output is documented to need. */
export const buildCompiled = (units, optimize) =>
  buildProgram(units, { optimize, withHalfFloats: units.some(({ plain, mlir }) => plain && mlir.includes('bf16')) });

/** Calls `visit` with the id of each program, in the order in which one thread runs them. */
export function forEachProgram([width, height, depth], visit) {
  for (let z = 0; z < depth; z++) for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) visit([x, y, z]);
}

/** The memory that the interpreter leaves. */
export function interpret({ module, kernel }, launch, options = {}) {
  const memory = new Memory(kernel, launch);
  forEachProgram(launch.grid, (id) => runProgram(module, kernel, launch, id, memory, options));
  return memory;
}

/** The elements around each byte that differs. The buffers can be far too long to list. */
function* disputedElements(expected: Memory, actual: Memory) {
  for (const [at, wanted] of expected.storages.entries()) {
    const found = actual.storages[at];
    const { element, name, byteLength } = wanted;
    const size = byteSize(element);
    const ranges = new Map([wanted, found].flatMap((one) => one.writtenRanges()).map((one) => [one.offset, one]));
    for (const { offset, length } of ranges.values()) {
      if (Buffer.compare(wanted.readBytes(offset, length), found.readBytes(offset, length)) === 0) continue;
      const end = offset + BigInt(length);
      for (let byte = offset; byte < end && byte < (byteLength ?? end); byte += BigInt(size)) {
        const [want, got] = [wanted.read(element, byte), found.read(element, byte)];
        yield { name, index: byte / BigInt(size), element, want, got };
      }
    }
  }
}

/** The first few elements that differ, as sentences. All NaNs count as one value. */
export function differences(expected: Memory, actual: Memory, isClose = (_element) => false) {
  const found = [];
  const show = (value) => (Object.is(value, -0) ? '-0' : value);
  for (const one of disputedElements(expected, actual)) {
    if (Object.is(one.want, one.got) || isClose(one)) continue;
    if (found.push(`${one.name}[${one.index}] is ${show(one.got)}, not ${show(one.want)}`) === 5) break;
  }
  return found;
}

/** Whether two floats are within so many steps of their type, at the larger of their size and `scale`. */
export function withinUlps({ element, want, got }, ulps, scale = 0) {
  if (element.kind !== 'float') return false;
  const { mantissaBits, bias } = FLOAT_FORMATS[element.name];
  const size = Math.max(Math.abs(want), scale, 2 ** (1 - bias));
  return Number.isFinite(want) && Math.abs(got - want) <= ulps * size * 2 ** -mantissaBits;
}
