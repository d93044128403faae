import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runLowered } from '../../../src/execute/lowered/interpreter.js';
import { buildProgram } from '../../../src/execute/native/native.js';
import { runTool } from '../../../src/execute/native/toolchain.js';
import { findEntry } from '../../../src/input/lowered/convention.js';
import { parseLowered } from '../../../src/input/lowered/parse.js';
import { launchOf } from '../../support/cases.js';
import { HUNG_MS } from '../../support/compiled.js';
import { noMlir } from '../../support/environment.js';
import { LAUNCH, SAMPLES } from './samples.js';
import { disagreements } from './support.js';

const FORMS = [
  { form: 'as written', flags: undefined },
  { form: 'as MLIR prints it', flags: ['--mlir-print-debuginfo'] },
  { form: 'in generic form', flags: ['--mlir-print-op-generic'] },
];

describe.skipIf(noMlir())('each op does what native code does', () => {
  const launch = launchOf(LAUNCH);
  const written = SAMPLES.map(({ mlir }) => mlir).join('\n// -----\n');
  const native = [];
  let program;
  beforeAll(async () => {
    program = await buildProgram(SAMPLES, { optimize: false });
    for (const at of SAMPLES.keys()) native.push(await program.run(at, launch, { timeLimitMs: HUNG_MS }));
  });
  afterAll(() => program?.dispose());

  describe.each(FORMS)('$form', ({ flags }) => {
    let modules;
    beforeAll(async () => {
      const text = flags ? await runTool('mlir-opt', ['--split-input-file', ...flags], written) : written;
      modules = parseLowered(text.toString(), 'samples.mlir');
    });

    test.each(SAMPLES.map((sample, at) => ({ ...sample, at })))('$name', ({ kernel, at }) => {
      const { memory, undefinedElements } = runLowered(findEntry([modules[at]], kernel), launch);
      expect(undefinedElements).toEqual([]);
      expect(memory.storages.some(({ writtenEnd }) => writtenEnd > 0n)).toBe(true);
      expect(disagreements(native[at], memory)).toEqual([]);
    });
  });
});
