// Runs after `tsc`. It translates the rules ahead of time, so that no run of the command has to parse them.
import { chmodSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { compileProgram } from '../dist/datalog/compile.js';
import { expandIncludes } from '../dist/datalog/includes.js';
import { assetPath, listAssets, readAsset } from '../dist/support/assets.js';
import { InputError } from '../dist/support/errors.js';

const readRules = (path) => readAsset(`rules/${path}`);

// A file without outputs is a part of other programs, and need not make sense alone.
const isProgram = (file) =>
  file.endsWith('.dl') && expandIncludes(file, readRules).statements.some(({ kind }) => kind === 'output');

function translateRules() {
  rmSync(assetPath('dist/rules'), { recursive: true, force: true });
  mkdirSync(assetPath('dist/rules'));
  for (const file of listAssets('rules').filter(isProgram)) {
    const translated = assetPath(`dist/rules/${file.replace(/\.dl$/, '.json')}`);
    writeFileSync(translated, JSON.stringify(compileProgram(file, readRules)));
  }
}

const command = assetPath('dist/cli/main.js');
if (existsSync(command)) chmodSync(command, 0o755);

try {
  translateRules();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  process.stderr.write(`${error.place ? 'rules/' : ''}${error.message}\n`);
  process.exitCode = 1;
}
