import { spawn } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { root } from '../support/environment.js';

export const MAIN = join(root, 'dist/cli/main.js');
export const fromRoot = (path) => readFileSync(join(root, path), 'utf8');
export const RING = fromRoot('examples/ring.ttir');

/** A kernel that copies one element, and needs no solver to compile. */
export const copy = (name = 'copy') => `tt.func public @${name}(%from: !tt.ptr<f32>, %to: !tt.ptr<f32>, %n: i32) {
  %value = tt.load %from : !tt.ptr<f32>
  tt.store %to, %value : !tt.ptr<f32>
  tt.return
}
`;

/** A kernel that the interpreter needs hours for. It prints once it has begun. */
export const ENDLESS = `tt.func public @endless(%to: !tt.ptr<i64>) {
  %zero = arith.constant 0 : i64
  %one = arith.constant 1 : i64
  %far = arith.constant 1000000000000000 : i64
  tt.print "begun" {hex = false, isSigned = array<i32: 1>} : %one : i64
  scf.for %i = %zero to %far step %one : i64 {
    tt.store %to, %i : !tt.ptr<i64>
  }
  tt.return
}
`;

/** A working directory with these files, a cache and a temporary folder of its own. It goes when the test ends. */
export function sandbox(files = {}) {
  const home = mkdtempSync(join(tmpdir(), 'strideproof-cli-'));
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  const path = (name) => join(home, name);
  const write = (name, content) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  mkdirSync(path('tmp'));

  function launch(command, args, { env, input } = {}) {
    const unset = { NO_COLOR: undefined, FORCE_COLOR: undefined, STRIDEPROOF_DEBUG: undefined };
    const own = { STRIDEPROOF_CACHE_DIR: path('cache'), TMPDIR: path('tmp') };
    const child = spawn(command, args, { cwd: home, env: { ...process.env, ...unset, ...own, ...env } });
    onTestFinished(() => void child.kill('SIGKILL'));
    child.stdin.on('error', () => undefined).end(input);
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    const ended = new Promise((resolve) => child.on('close', (status) => resolve({ status, ...output })));
    return { child, ended };
  }
  const start = (args, options) =>
    launch(process.execPath, [MAIN, ...(Array.isArray(args) ? args : args.split(' '))], options);
  return {
    path,
    write,
    start,
    launch,
    read: (name) => readFileSync(path(name), 'utf8'),
    list: (folder) =>
      readdirSync(path(folder), { recursive: true, encoding: 'utf8' })
        .filter((name) => statSync(join(path(folder), name)).isFile())
        .sort(),
    /** Arguments are a list, or a string to split at spaces. */
    run: (args, options) => start(args, options).ended,
    /** A line for `sh`, in which `strideproof` is the built command. */
    shell: (line, options) =>
      launch('sh', ['-c', `strideproof() { "$0" "$MAIN" "$@"; }; MAIN=$1; ${line}`, process.execPath, MAIN], options)
        .ended,
  };
}

/** A sandbox whose `souffle` is this script. Its parent is the worker. */
export function withSouffle(script) {
  const files = { 'bin/souffle': `#!/bin/sh\n${script}\n`, 'in/a.ttir': copy('a'), 'in/b.ttir': copy('b') };
  const box = sandbox(files);
  chmodSync(box.path('bin/souffle'), 0o755);
  return { ...box, env: { PATH: box.path('bin') + delimiter + process.env.PATH } };
}

export const kernelsIn = ({ stdout }) => JSON.parse(stdout).kernels;
