import { symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { copy, kernelsIn, sandbox } from './command.js';

const AUDIT = '--checks out-of-bounds --format json';
const sized = (size) => JSON.stringify({ buffers: { from: { size }, to: { size: 1 } } });

test('a directory is walked in order, through loops and odd names, and past bad files', async () => {
  const { run, path } = sandbox({
    'in/b.ttir': copy('b'),
    'in/a/z.mlir': copy('z'),
    'in/bad.ttir': 'tt.func public @bad( {',
    'in/._b.ttir': '\0',
    'in/notes.txt': 'not IR',
  });
  symlinkSync('..', path('in/a/loop'));
  symlinkSync('nowhere', path('in/dangling.ttir'));
  writeFileSync(Buffer.concat([Buffer.from(path('in/')), Buffer.from('é.ttir', 'latin1')]), copy('accented'));
  const result = await run(`audit in ${AUDIT} --jobs 2`);
  expect(kernelsIn(result).map(({ file }) => file)).toEqual(['in/a/z.mlir', 'in/b.ttir', 'in/é.ttir']);
  expect(result.stderr).toMatch(/in\/bad\.ttir:1.*cannot read in\/dangling\.ttir.*audited 3 of 5 files; 2 failed\n$/s);
  expect(result.status).toBe(2);
});

test('a Latin-1 name can be given as an argument', async () => {
  const { shell, path } = sandbox();
  writeFileSync(Buffer.concat([Buffer.from(path('k')), Buffer.from('é.ttir', 'latin1')]), copy());
  expect((await shell('strideproof compile *.ttir')).stdout).toContain('func.func @copy');
});

test('audit takes the contracts beside the files of a directory, and compile never does', async () => {
  const { run } = sandbox({
    'in/k.ttir': copy(),
    'in/k.contract.json': sized(1),
    'in/k.10.contract.json': sized(0),
    'in/k.2.contract.json': sized(2),
    'in/k.3.ttir': copy(),
    'in/k.3.contract.json': sized(3),
    'given.json': sized(4),
  });
  const contractsOf = (result) => kernelsIn(result).map(({ contract }) => contract);
  const found = await run(`audit in ${AUDIT} --jobs 1`);
  expect(contractsOf(found)).toEqual(['k.3', 'k', 'k.2', 'k.10'].map((stem) => `in/${stem}.contract.json`));
  expect(found).toMatchObject({ status: 1, stderr: expect.stringContaining('using 4 contracts found beside') });

  const given = await run('audit in --checks out-of-bounds --contract given.json --jobs 1');
  expect(given).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/\n2 kernels in 2 files: 0 errors/),
  });
  expect(contractsOf(await run(`audit in/k.ttir ${AUDIT}`))).toEqual([undefined]);
  const { stdout } = await run('compile in --jobs 1');
  expect(stdout.split('\n// -----\n').map((part) => part.includes('relies on no contract'))).toEqual([true, true]);
});

test('a bad contract is reported once for all files', async () => {
  const { run } = sandbox({ 'in/a.ttir': copy(), 'in/b.ttir': copy(), 'c.json': '{' });
  const { status, stdout, stderr } = await run('audit in --contract c.json --jobs 1');
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr.match(/not valid JSON/g)).toHaveLength(1);
});

test('shards split the files, and an empty one succeeds', async () => {
  const { run } = sandbox(Object.fromEntries(['a', 'b', 'c'].map((name) => [`in/${name}.ttir`, copy(name)])));
  const namesIn = async (shard) => {
    const result = await run(`audit in ${AUDIT} --jobs 1 --shard ${shard}`);
    expect(result.status).toBe(0);
    return kernelsIn(result).map(({ name }) => name);
  };
  expect([await namesIn('1/2'), await namesIn('2/2'), await namesIn('4/4')]).toEqual([['a', 'c'], ['b'], []]);
});

test('compile mirrors a tree, and does not take its own output for input', async () => {
  const { run, list, read } = sandbox({ 'in/a.ttir': copy('a'), 'in/deep/a.ttir': copy('deep') });
  for (let round = 0; round < 2; round++) {
    const stderr = 'compiled 2 of 2 files: 4 accesses, 0 guarded\n';
    expect(await run('compile in -o in/out --jobs 1')).toEqual({ status: 0, stdout: '', stderr });
    expect(list('in/out')).toEqual(['a.mlir', 'deep/a.mlir']);
  }
  expect(read('in/out/deep/a.mlir')).toContain('func.func @deep');
});

test('no output overwrites an input or another output', async () => {
  const { run, read, path } = sandbox({ 'x/k.ttir': copy('x'), 'y/k.ttir': copy('y'), 'z/k.mlir': copy('z') });
  symlinkSync('x/k.ttir', path('link'));
  for (const args of ['compile z -o z', 'compile x/k.ttir -o link', 'audit x -o x/k.ttir']) {
    expect(await run(args)).toMatchObject({ status: 2, stderr: expect.stringContaining('would overwrite the input') });
  }
  expect([read('x/k.ttir'), read('z/k.mlir')]).toEqual([copy('x'), copy('z')]);

  const { status, stderr } = await run('compile x/k.ttir y/k.ttir -o out');
  expect(status).toBe(2);
  expect(stderr).toContain('y/k.ttir is not compiled, because out/k.mlir is the output of x/k.ttir');
  expect(read('out/k.mlir')).toContain('func.func @x');
  expect((await run('compile x y -o joined.mlir')).stderr).toContain('-o takes a directory');
});
