import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { loadProgram } from '../../../src/derive/datalog/engine.js';
import { root } from '../../support/environment.js';

test('a program is loaded once', async () => {
  expect(await loadProgram('exact')).toBe(await loadProgram('exact'));
});

test('the build holds the same program, and runs it without a parser or a word on stdout', async () => {
  const script = `
    import { createRequire } from 'node:module';
    import { evaluate, loadProgram } from './dist/derive/datalog/engine.js';
    const program = await loadProgram('exact');
    await evaluate(program, new Map(), 'embedded');
    const parsers = Object.keys(createRequire(import.meta.url).cache).filter((path) => path.includes('ohm-js'));
    console.log(JSON.stringify({ program, parsers }));`;
  const printed = execFileSync(process.execPath, ['--input-type=module', '-e', script], {
    cwd: root,
    encoding: 'utf8',
  });
  expect(JSON.parse(printed)).toEqual({ program: await loadProgram('exact'), parsers: [] });
});
