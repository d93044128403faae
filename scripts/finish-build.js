// Runs after `tsc`. It translates the rules ahead of time, so that no run of the command has to parse them,
// and gives the build the id that its cached results are kept under.
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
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

// `tsc` writes this file with no id, so a build that stops half-way uses no cache.
function stampBuild() {
  const stamp = 'dist/cli/build-id.js';
  const filesUnder = (folder) => readdirSync(assetPath(folder), { recursive: true }).map((name) => `${folder}/${name}`);
  const folders = ['dist', 'grammar', 'rules', 'proofs', 'schemas'].filter((folder) => existsSync(assetPath(folder)));
  const hash = createHash('sha256');
  for (const file of ['package.json', ...folders.flatMap(filesUnder).sort()]) {
    const path = assetPath(file);
    if (path !== assetPath(stamp) && statSync(path).isFile()) hash.update(`\0${file}\0`).update(readFileSync(path));
  }
  writeFileSync(assetPath(stamp), `export const BUILD_ID = '${hash.digest('hex')}';\n`);
}

const command = assetPath('dist/cli/main.js');
if (existsSync(command)) chmodSync(command, 0o755);

try {
  translateRules();
  stampBuild();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  process.stderr.write(`${error.place ? 'rules/' : ''}${error.message}\n`);
  process.exitCode = 1;
}
