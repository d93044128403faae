import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkFacts } from '../../../src/commands/check-facts.js';
import { corpusFiles, noShared, root, shared } from '../../support/environment.js';

const check = (file) => checkFacts({ file, text: readFileSync(file, 'utf8') });
const own = ['examples', 'test/cases/run', 'test/cases/safety', 'test/cases/wraparound'].flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => /\.(ttir|mlir)$/.test(name))
    .map((name) => join(folder, name)),
);

it.each(own)('proves each derived fact of %s from the meaning of its op', async (file) => {
  expect(await check(join(root, file))).toEqual([]);
});

describe.skipIf(noShared())('the corpus', () => {
  const every = process.env.STRIDEPROOF_THOROUGH ? 1 : 8;
  const files = corpusFiles().filter((_, at) => at % every === 0);
  it.each(files.map((file) => relative(shared, file)))('has no wrong fact in %s', async (file) => {
    expect(await check(join(shared, file))).toEqual([]);
  });
});
