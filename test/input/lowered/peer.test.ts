import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runTool } from '../../../src/execute/native/toolchain.js';
import { parseLowered } from '../../../src/input/lowered/parse.js';
import { unknownOps } from '../../../src/input/lowered/walk.js';
import { noMlir, noShared, shared } from '../../support/environment.js';
import { expectWellFormed, structureOf } from './describe.js';

/** An op of one of triton-shared's own dialects, or of Triton's, at the start of a statement. */
const FOREIGN_OP = /^ *(?:%\S+ = )?"?(?:tt|tts|ttx|tptr)\./m;

const functionsOf = (text, file) => parseLowered(text, file).flatMap(({ functions }) => functions);

describe.skipIf(noShared())("triton-shared's output for the corpus", () => {
  const outputs = () =>
    readdirSync(join(shared, 'corpus-lowered'), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.mlir'))
      .sort()
      .map((file) => ({ file, text: readFileSync(join(shared, 'corpus-lowered', file), 'utf8') }));

  test('is read, and has an unknown op just where it has one of another dialect', () => {
    expect(outputs()).toHaveLength(226);
    for (const { file, text } of outputs()) {
      const functions = functionsOf(text, file);
      functions.forEach(expectWellFormed);
      expect(
        functions.some(({ body }) => unknownOps(body).length > 0),
        file,
      ).toBe(FOREIGN_OP.test(text));
    }
  });

  test.skipIf(noMlir())('gives the same model in generic form, with locations', async () => {
    const upstream = outputs().filter(({ text }) => !FOREIGN_OP.test(text) && !text.includes('!tt.'));
    const text = upstream.flatMap((output, at) => (at % 12 === 0 ? [output.text] : [])).join('\n// -----\n');
    const flags = ['--split-input-file', '--mlir-print-op-generic', '--mlir-print-debuginfo'];
    const generic = functionsOf((await runTool('mlir-opt', flags, text)).toString(), 'generic');
    expect(generic.map(structureOf)).toEqual(functionsOf(text, 'custom').map(structureOf));
    for (const { body } of generic) for (const { origin } of body.ops) expect(origin.source().line).toBeGreaterThan(0);
  });
});
