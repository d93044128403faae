import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runLowered } from '../../../src/execute/lowered/interpreter.js';
import { buildProgram } from '../../../src/execute/native/native.js';
import { unknownOps } from '../../../src/input/lowered/walk.js';
import { expectBuffers, launchOf, parseKernel, runCases, wraparoundCases } from '../../support/cases.js';
import { compileKernel, HUNG_MS } from '../../support/compiled.js';
import { noMlir, noShared, shared } from '../../support/environment.js';
import { disagreements, entryOf, faultOf, withoutAliases } from './support.js';

const read = (path) => readFileSync(join(shared, 'cases', path), 'utf8');

function peerCases() {
  if (noShared()) return [];
  const files = readdirSync(join(shared, 'cases/peer')).filter((name) => name.endsWith('.launches.json'));
  return files.flatMap((file) => {
    const kernel = file.replace('.launches.json', '');
    const text = read(`peer/${kernel}.ttir`);
    return JSON.parse(read(`peer/${file}`)).map(({ launch, expected }, at) => ({
      name: `${kernel} #${at + 1}`,
      text,
      launch: launchOf(launch),
      expected,
    }));
  });
}

const [ordinary, wraparound] = [[...runCases(), ...peerCases()], wraparoundCases()];

/** Builds each distinct text once, all in one program, and gives a way to run a case's text natively. */
function sharedBuild(cases, unitOf) {
  const units = new Map();
  let program;
  beforeAll(async () => {
    for (const one of cases) if (!units.has(one.text)) units.set(one.text, { ...(await unitOf(one)), at: units.size });
    const joined = [...units.values()].map(({ mlir, kernel }) => ({ mlir: withoutAliases(mlir), kernel }));
    program = await buildProgram(joined, { optimize: false });
  });
  afterAll(() => program?.dispose());
  return ({ text, launch }) => {
    const { mlir, kernel, at } = units.get(text);
    return { entry: entryOf(mlir, kernel), native: () => program.run(at, launch, { timeLimitMs: HUNG_MS }) };
  };
}

describe.skipIf(noMlir())('our own output', () => {
  const cases = [...ordinary, ...wraparound];
  const built = sharedBuild(cases, ({ text }) => compileKernel(text));

  test.each(cases)('$name', async (one) => {
    const { entry, native } = built(one);
    const { memory, undefinedElements } = runLowered(entry, one.launch);
    expect(undefinedElements).toEqual([]);
    expectBuffers(memory.contents(Object.keys(one.expected)), one.expected);
    expect(disagreements(await native(), memory)).toEqual([]);
  });
});

describe("triton-shared's output", () => {
  if (noShared() || noMlir()) return void test.skip('needs MLIR and STRIDEPROOF_SHARED');
  const outcomes = JSON.parse(read('peer/outcomes.json'));
  const recorded = [
    ...ordinary.map((one) => {
      const [kernel, number] = one.name.split(' #');
      return { ...one, lowered: `peer/${kernel}.triton-shared.mlir`, outcome: outcomes[kernel][number - 1] };
    }),
    ...wraparound.map((one) => ({ ...one, lowered: `wraparound/lowered/${one.kernel}.mlir`, ...one.experimental })),
  ];
  const unitOf = ({ lowered, text }) => ({ mlir: read(lowered), kernel: parseKernel(text).kernel });
  const compiled = recorded.filter(({ outcome }) => outcome !== 'refused');
  const built = sharedBuild(compiled, unitOf);

  const isRight = (memory, { expected }) => {
    try {
      return (expectBuffers(memory.contents(Object.keys(expected)), expected), true);
    } catch {
      return false;
    }
  };

  /** A copy of negative size goes on until it leaves its buffer. */
  function withAnEnd(launch) {
    const whole = launch.buffers.get('whole');
    const size = whole && launch.buffers.get('in').alias.offset + 4096n;
    return whole ? { ...launch, buffers: new Map(launch.buffers).set('whole', { ...whole, size }) } : launch;
  }

  /** As they were recorded: zeros around each buffer, and marks where an offset of 2^32 leads. */
  function asRecorded(launch) {
    const marks = (from) => new Map([0n, 4n, 8n, 12n].map((at) => [from + 2n ** 32n + at, 1_000_000n + at]));
    const change = (buffer, name) =>
      name === 'whole'
        ? { ...buffer, elements: marks(launch.buffers.get('in').alias.offset) }
        : { ...buffer, fill: () => 0n };
    return { ...launch, buffers: new Map([...launch.buffers].map(([name, buffer]) => [name, change(buffer, name)])) };
  }

  test.each(compiled.filter(({ outcome }) => outcome === 'crash'))('$name crashes', async (one) => {
    const launch = withAnEnd(one.launch);
    const { entry, native } = built({ ...one, launch });
    const { kind } = faultOf(() => runLowered(entry, launch));
    const natively = { division: /SIGFPE/, 'negative-size': /out of bounds|SIGSEGV/, 'out-of-bounds': /out of bounds/ };
    expect(Object.keys(natively)).toContain(kind);
    await expect(native()).rejects.toThrow(natively[kind]);
  });

  test.each(compiled.filter(({ outcome }) => outcome !== 'crash'))('$name is $outcome', async (one) => {
    const launch = asRecorded(one.launch);
    const { entry, native } = built({ ...one, launch });
    const { memory, undefinedElements } = runLowered(entry, launch, { checkBounds: false });
    expect(undefinedElements).toEqual([]);
    expect(isRight(memory, one) ? 'right' : 'wrong').toBe(one.outcome);
    if (one.reads) expectBuffers(memory.contents(['out']), { out: one.reads });
    // Natively, what lies just outside a buffer is not zero.
    const fault = faultOf(() => runLowered(entry, launch));
    if (fault) expect(fault.kind).toBe('out-of-bounds');
    else expect(disagreements(await native(), memory)).toEqual([]);
  });

  test('stencil is right by luck: it reads before its buffer', () => {
    const one = compiled.find(({ name }) => name === 'stencil #1');
    const { message } = faultOf(() => runLowered(built(one).entry, one.launch));
    expect(message).toContain('k.mlir:32:7: memref.copy is out of bounds: it reads element -1 of x_ptr');
  });

  test('what it did not finish lowering has an unknown op', () => {
    const unfinished = recorded.filter(
      ({ outcome, lowered }) => outcome === 'refused' && existsSync(join(shared, 'cases', lowered)),
    );
    const firstUnknown = unfinished
      .map(unitOf)
      .map(({ mlir, kernel }) => unknownOps(entryOf(mlir, kernel).func.body)[0].origin.name);
    expect(new Set(firstUnknown)).toEqual(new Set(['ttx.cumsum', 'tptr.type_offset']));
  });
});
