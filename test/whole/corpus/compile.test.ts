import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compileSource } from '../../../src/commands/compile.js';
import { LOWERING_PASSES } from '../../../src/execute/native/native.js';
import { runTool } from '../../../src/execute/native/toolchain.js';
import { Refusal } from '../../../src/support/errors.js';
import { corpusFiles, noMlir, noShared, shared } from '../../support/environment.js';
import { computedAccesses } from './accesses.js';

const BATCH = 29;

describe.skipIf(noShared() || noMlir())('the corpus', () => {
  const files = corpusFiles();
  const batches = Array.from({ length: Math.ceil(files.length / BATCH) }, (_, at) => at * BATCH);
  const [lowered, refused, accesses] = [[], [], []];

  test.each(batches)('from file %i on compiles and lowers, or is refused with a line and a reason', async (first) => {
    const outputs = [];
    for (const file of files.slice(first, first + BATCH)) {
      const source = { text: readFileSync(file, 'utf8'), file: relative(shared, file) };
      const compilation = await compileSource(source).catch((error) => {
        if (!(error instanceof Refusal)) throw new Error(`${source.file} crashed the compiler`, { cause: error });
        expect(error.message).toMatch(/:\d+:\d+: .*(?:no meaning off|no launch can pass)/);
        refused.push(error.message);
      });
      if (!compilation) continue;
      outputs.push(compilation.mlir);
      accesses.push(...computedAccesses(source, compilation).map((access) => ({ ...access, file: source.file })));
    }
    const dialect = await runTool('mlir-opt', ['--split-input-file', ...LOWERING_PASSES], outputs.join('// -----\n'));
    await runTool('mlir-translate', ['--split-input-file', '--mlir-to-llvmir'], dialect.toString());
    lowered.push(...outputs);
  });

  test('has at least 275 files that compile and lower', () => {
    console.info([`${lowered.length} of ${files.length} files compile and lower`, ...refused].join('\n'));
    expect(lowered.length + refused.length).toBe(290);
    expect(lowered.length).toBeGreaterThanOrEqual(275);
  });

  test('has a structured lowering for 90% of the accesses whose address depends on no load', () => {
    const missed = accesses.filter(({ lowering }) => lowering === 'elementwise');
    const summary = `${accesses.length - missed.length} of ${accesses.length} accesses are structured. The others:`;
    console.info([summary, ...missed.map(({ file, line }) => `${file}:${line}`)].join('\n'));
    expect(missed.length / accesses.length).toBeLessThanOrEqual(0.1);
  });
});
