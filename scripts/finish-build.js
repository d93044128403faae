// Runs after `tsc`. It translates the rules ahead of time, so that no run of the command has to parse them,
// and bundles the front of the command, with the id that this build's cached results are kept under.
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { buildSync } from 'esbuild';
import { compileProgram } from '../dist/derive/datalog/compile.js';
import { expandIncludes } from '../dist/derive/datalog/includes.js';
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

const [COMMAND, CHUNK] = ['dist/cli/main.js', 'bundled-'];

function hashOfBuild() {
  const filesUnder = (folder) => readdirSync(assetPath(folder), { recursive: true }).map((name) => `${folder}/${name}`);
  const folders = ['dist', 'grammar', 'rules', 'proofs', 'schemas'];
  const hash = createHash('sha256');
  for (const file of ['package.json', ...folders.flatMap(filesUnder).sort()]) {
    const path = assetPath(file);
    if (file !== COMMAND && statSync(path).isFile()) hash.update(`\0${file}\0`).update(readFileSync(path));
  }
  return hash.digest('hex');
}

// Loading twenty small modules would be a quarter of a cached run. What is imported on demand gets a chunk of its own.
// The bundle replaces what `tsc` wrote, which has no id: so a build that stops half-way uses no cache.
function bundleCommand() {
  for (const name of readdirSync(assetPath('dist/cli')).filter((file) => file.startsWith(CHUNK)))
    rmSync(assetPath(`dist/cli/${name}`));
  buildSync({
    entryPoints: [assetPath('src/cli/main.ts')],
    outdir: assetPath('dist/cli'),
    splitting: true,
    chunkNames: `${CHUNK}[name]-[hash]`,
    absWorkingDir: assetPath(''),
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    define: { HASH_OF_BUILD: JSON.stringify(hashOfBuild()) },
  });
  chmodSync(assetPath(COMMAND), 0o755);
}

try {
  translateRules();
  bundleCommand();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  process.stderr.write(`${error.place ? 'rules/' : ''}${error.message}\n`);
  process.exitCode = 1;
}
