import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { Cache } from '../../src/cli/cache.js';
import { root } from '../support/environment.js';
import { copy, sandbox } from './command.js';

/** A cache with two entries, and their paths. */
async function filled() {
  const box = sandbox({ precious: 'kept' });
  const cache = new Cache(box.path('cache'), 'build');
  cache.set('one', { answer: 1 });
  const [first] = box.list('cache');
  cache.set('two', { answer: 2 });
  const [one, two] = [first, box.list('cache').find((name) => name !== first)].map((name) => box.path(`cache/${name}`));
  return { ...box, cache, one, two };
}

test('an answer belongs to its question and its build', async () => {
  const { cache, path } = await filled();
  expect(['one', 'two', 'three'].map((question) => cache.get(question))).toEqual([
    { answer: 1 },
    { answer: 2 },
    undefined,
  ]);
  expect(new Cache(path('cache'), 'another build').get('one')).toBeUndefined();
});

test('sources that were not built use no cache', () => {
  expect(Cache.open()).toBeUndefined();
});

test.each([
  ['emptied', ({ one }) => writeFileSync(one, '')],
  ['truncated', ({ one }) => writeFileSync(one, readFileSync(one).subarray(0, -1))],
  ['edited', ({ one }) => writeFileSync(one, readFileSync(one, 'utf8').replace(':1}', ':3}'))],
  ['swapped', ({ one, two }) => writeFileSync(one, readFileSync(two))],
  ['linked elsewhere', ({ one, path }) => (rmSync(one), symlinkSync(path('precious'), one))],
])('an entry that was %s is a miss, and is replaced', async (_, damage) => {
  const box = await filled();
  damage(box);
  expect(box.cache.get('one')).toBeUndefined();
  await box.cache.set('one', { answer: 1 });
  expect(box.cache.get('one')).toEqual({ answer: 1 });
  expect(box.read('precious')).toBe('kept');
});

test('the cache is bounded, and evicts only its own files', async () => {
  const { cache, one, list } = await filled();
  mkdirSync(`${dirname(one)}/folder`);
  writeFileSync(`${dirname(one)}/notes.txt`, '');
  for (let entry = 0; entry < 600; entry++) writeFileSync(`${dirname(one)}/${String(entry).padStart(64, '0')}`, '');
  cache.set('one', { answer: 1 });
  expect(list('cache').length).toBeLessThanOrEqual(514);
  expect(list('cache').filter((name) => name.endsWith('notes.txt'))).toHaveLength(1);
});

test('a cached compile loads no engine, and any change of input misses', async () => {
  const { run, list, write } = sandbox({ 'k.ttir': copy(), 'c.json': '{}' });
  const compile = 'compile k.ttir --contract c.json';
  const [first, twin] = await Promise.all([run(compile), run(compile)]);
  expect(twin).toEqual(first);
  expect(list('cache')).toHaveLength(1);

  const cached = await run(compile, { env: { NODE_DEBUG: 'esm,module' } });
  expect(cached.stdout).toBe(first.stdout);
  expect(cached.stderr).toContain('commander');
  expect(cached.stderr).not.toMatch(/workerpool|ohm-js|ajv|z3-solver|picocolors/);

  write('c.json', '{"args": {"n": 5}}');
  expect((await run(compile)).stdout).toContain('n == 5');
  write('k.ttir', copy('renamed'));
  expect((await run(compile)).stdout).toContain('@renamed');
  expect((await run(`${compile} --arg n=6 --no-cache`)).stdout).toContain('n == 6');
  expect(list('cache')).toHaveLength(3);
});

test('plain and default output are cached apart', async () => {
  const { run } = sandbox({ 'k.ttir': readFileSync(join(root, 'test/cases/speed/vector_add.ttir'), 'utf8') });
  expect((await run('compile k.ttir')).stdout).not.toContain('memref.copy');
  expect((await run('compile k.ttir --plain')).stdout).toContain('memref.copy');
});

test('the cache follows XDG_CACHE_HOME, and need not be writable', async () => {
  const { run, list, path } = sandbox({ 'k.ttir': copy() });
  const usual = await run('compile k.ttir', { env: { STRIDEPROOF_CACHE_DIR: '', XDG_CACHE_HOME: path('xdg') } });
  expect(list('xdg/strideproof')).toHaveLength(1);
  expect(await run('compile k.ttir', { env: { STRIDEPROOF_CACHE_DIR: path('k.ttir/cache') } })).toEqual(usual);
});
