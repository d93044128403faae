import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { InputError } from '../../support/errors.js';
import type { RuleSet } from './program.js';
import { factFiles, readOutputFile, ruleFiles } from './souffle-files.js';
import type { Facts, Tuple } from './tuples.js';

/** The output relations according to the `souffle` on PATH, in no particular order. */
export async function evaluateNative(program: RuleSet, facts: Facts): Promise<Map<string, Tuple[]>> {
  const folder = await mkdtemp(join(tmpdir(), 'strideproof-souffle-'));
  try {
    await writeFiles(join(folder, 'rules'), ruleFiles(program));
    await writeFiles(folder, factFiles(program, facts));
    await runSouffle(join(folder, 'rules', program.entry), folder);

    const relations = new Map<string, Tuple[]>();
    for (const relation of program.relations.filter(({ isOutput }) => isOutput)) {
      const text = await readFile(join(folder, `${relation.name}.csv`), 'utf8');
      relations.set(relation.name, readOutputFile(program, relation, text));
    }
    return relations;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function writeFiles(folder: string, files: ReadonlyMap<string, string>): Promise<void> {
  for (const [name, text] of files) {
    const path = join(folder, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
  }
}

async function runSouffle(entry: string, folder: string): Promise<void> {
  try {
    await promisify(execFile)('souffle', ['--no-preprocessor', '--no-warn', '-F', folder, '-D', folder, entry]);
  } catch (error) {
    const { code, signal, stderr } = error as { code?: string | number; signal?: string; stderr?: string };
    if (code === 'ENOENT' || code === 'EACCES') {
      throw new InputError('cannot run `souffle`: install Soufflé and put it on PATH, or use `--engine embedded`');
    }
    throw new Error(`souffle failed (${signal ?? code}): ${stderr?.trim()}`, { cause: error });
  }
}
