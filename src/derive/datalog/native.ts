import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { InputError } from '../../support/errors.js';
import { starvation } from '../../support/out-of-memory.js';
import { Scratch } from '../../support/scratch.js';
import type { RuleSet } from './program.js';
import { factFiles, readOutputFile, ruleFiles } from './souffle-files.js';
import type { Facts, Tuple } from './tuples.js';

/** The output relations according to the `souffle` on PATH, in no particular order. */
export async function evaluateNative(program: RuleSet, facts: Facts): Promise<Map<string, Tuple[]>> {
  const scratch = new Scratch();
  try {
    for (const [name, text] of ruleFiles(program)) scratch.write(join('rules', name), text);
    for (const [name, text] of factFiles(program, facts)) scratch.write(name, text);
    await runSouffle(program.entry, scratch);

    const relations = new Map<string, Tuple[]>();
    for (const relation of program.relations.filter(({ isOutput }) => isOutput)) {
      const text = await readFile(join(scratch.folder, `${relation.name}.csv`), 'utf8');
      relations.set(relation.name, readOutputFile(program, relation, text));
    }
    return relations;
  } finally {
    scratch.remove();
  }
}

async function runSouffle(entry: string, scratch: Scratch): Promise<void> {
  const { folder } = scratch;
  const args = ['--no-preprocessor', '--no-warn', '-F', folder, '-D', folder, join(folder, 'rules', entry)];
  try {
    await promisify(execFile)('souffle', args);
  } catch (error) {
    const { code, signal, stderr = '' } = error as { code?: string | number; signal?: string; stderr?: string };
    if (code === 'ENOENT' || code === 'EACCES') {
      throw new InputError('cannot run `souffle`: install Soufflé and put it on PATH, or use `--engine embedded`');
    }
    const shortage = scratch.lackOfRoom({ signal, stderr }) ?? starvation('souffle', { signal, stderr });
    if (shortage) throw shortage;
    scratch.requireRoom();
    throw new Error(`souffle failed (${signal ?? code}): ${stderr.trim()}`, { cause: error });
  }
  // Soufflé does not check its writes. On a full disk it succeeds, with tuples missing.
  scratch.requireRoom();
}
