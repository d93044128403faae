import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { evaluate, loadProgram } from '../../../src/derive/datalog/engine.js';
import { extractFacts } from '../../../src/derive/facts/extract.js';
import { kernelsOf, parseModules } from '../../../src/input/ir/parse.js';
import { prepareKernel } from '../../../src/input/prepare/kernel.js';
import { root, runs } from '../../support/environment.js';

const folders = ['examples', 'test/semantics/fact-check', 'test/cases/run', 'test/cases/wraparound'];
const files = folders.flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => /\.(ttir|mlir)$/.test(name))
    .map((name) => join(folder, name)),
);

describe.skipIf(!runs('souffle', '--version'))('native Soufflé', () => {
  it.each(files)('gives the same relations as the embedded engine on %s', async (file) => {
    for (const module of parseModules(readFileSync(join(root, file), 'utf8'), file)) {
      for (const func of kernelsOf(module)) {
        const facts = extractFacts(prepareKernel(module, func, { keepUnused: true }));
        for (const [name, version] of [['exact'], ['triton-shared', '2025-10'], ['triton-shared', '2024-01']]) {
          const program = await loadProgram(name);
          if (version) facts.set('version', [[version]]);
          const embedded = await evaluate(program, facts, 'embedded');
          expect([...embedded.values()].flat().length).toBeGreaterThan(10);
          expect(await evaluate(program, facts, 'souffle')).toEqual(embedded);
        }
      }
    }
  });
});
