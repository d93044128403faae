import { join } from 'node:path';
import { InputError } from '../support/errors.js';
import { IR_EXTENSION, type Found } from './discover.js';
import { Input } from './input.js';
import { isStandardOutput, requireOutputFile } from './output.js';
import { statOf } from './paths.js';

/** Whether `compile -o` names a directory, which need not exist yet. */
export function isOutputFolder(output: string | undefined, hasManyInputs: boolean): boolean {
  if (isStandardOutput(output)) return false;
  const stats = statOf(output);
  if (stats ? stats.isDirectory() : /[\\/]$/.test(output)) return true;
  if (!hasManyInputs || stats?.isFile() === false || output.startsWith('/dev/std')) return false;
  if (!stats && !IR_EXTENSION.test(output)) return true;
  throw new InputError(
    `with several inputs, -o takes a directory, not ${output}. Without -o they are joined on stdout`,
  );
}

/** The output file of each input. It is planned over all shards, so that they cannot overwrite each other either. */
export class Mirror {
  private readonly owners = new Map<string, Found>();
  private readonly inputs = Input.identities();

  constructor(
    private readonly folder: string,
    files: readonly Found[],
  ) {
    for (const file of files.toReversed()) this.owners.set(this.keyOf(file), file);
  }

  targetOf(file: Found): string {
    const [target, owner] = [this.pathOf(file), this.owners.get(this.keyOf(file))!];
    requireOutputFile(target, this.inputs);
    if (owner === file) return target;
    throw new InputError(`${file.input.name} is not compiled, because ${target} is the output of ${owner.input.name}`);
  }

  private pathOf({ mirrored }: Found): string {
    return join(this.folder, `${mirrored.replace(IR_EXTENSION, '')}.mlir`);
  }

  /** The usual file systems of macOS and Windows ignore case. */
  private keyOf(file: Found): string {
    return process.platform === 'linux' ? this.pathOf(file) : this.pathOf(file).normalize().toLowerCase();
  }
}
