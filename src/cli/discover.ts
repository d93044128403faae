import { readdirSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { InputError } from '../support/errors.js';
import { decodeBytes } from './decode.js';
import { failureOf, type Failure } from './failure.js';
import { Input } from './input.js';
import { bytesOfArgument, identityOf, joinBytes, statOf } from './paths.js';
import { attempt } from '../support/system-errors.js';

export const IR_EXTENSION = /\.(?:ttir|mlir)$/i;

export interface Found {
  readonly input: Input;
  /** Its path in a directory of outputs. */
  readonly mirrored: string;
  /** The contracts saved beside a file that was found in a directory. */
  readonly contracts: readonly Input[];
}

export interface Discovery {
  readonly found: Found[];
  /** Directories that cannot be read, or that hold no IR. */
  readonly failures: Failure[];
  readonly hasDirectory: boolean;
}

export interface Shard {
  /** Counts from 1. */
  readonly index: number;
  readonly total: number;
}

/** The files that the arguments stand for, in an order that is the same on every machine. */
export function discover(paths: readonly string[], outputFolder?: string): Discovery {
  const failures: Failure[] = [];
  const output = outputFolder === undefined ? undefined : statOf(outputFolder);
  const isDirectory = (path: string): boolean => path !== '-' && statOf(bytesOfArgument(path))?.isDirectory() === true;

  function walk(folder: Buffer, mirrored: string, visited: Set<string>): Found[] {
    const entries = list(folder, failures);
    return [...entries].flatMap(([name, path]): Found[] => {
      const stats = statOf(path);
      if (stats?.isDirectory()) {
        if (visited.has(identityOf(stats))) return [];
        return walk(path, join(mirrored, name), visited.add(identityOf(stats)));
      }
      // macOS keeps a file's metadata in `._NAME`. A dangling link is kept, so that it is reported.
      if (!IR_EXTENSION.test(name) || name.startsWith('._') || stats?.isFile() === false) return [];
      return [{ input: Input.at(path), mirrored: join(mirrored, name), contracts: contractsOf(name, entries) }];
    });
  }

  const found = [...new Set(paths)].flatMap((path): Found[] => {
    if (!isDirectory(path)) {
      const input = Input.fromArgument(path);
      return [{ input, mirrored: path === '-' ? 'stdin' : basename(input.name), contracts: [] }];
    }
    const [folder, failed] = [bytesOfArgument(path), failures.length];
    const visited = new Set([statOf(folder), output].flatMap((stats) => (stats ? [identityOf(stats)] : [])));
    const inside = walk(folder, paths.length > 1 ? basename(resolve(path)) : '', visited);
    if (inside.length === 0 && failures.length === failed) {
      failures.push(failureOf(new InputError(`there is no .ttir or .mlir file under ${path}`)));
    }
    return inside;
  });
  return { found, failures, hasDirectory: paths.some(isDirectory) };
}

/** Files are dealt out in turn, so that neighbours of like cost go to different machines. */
export function takeShard<T>(items: readonly T[], shard: Shard = { index: 1, total: 1 }): T[] {
  return items.filter((_, at) => at % shard.total === shard.index - 1);
}

/** The paths in a folder by name, sorted by their bytes. */
function list(folder: Buffer, failures: Failure[]): Map<string, Buffer> {
  const entries = new Map<string, Buffer>();
  try {
    const names = attempt('read', decodeBytes(folder), () => readdirSync(folder, 'buffer'));
    for (const name of names.sort(Buffer.compare)) {
      const [shown, path] = [decodeBytes(name), joinBytes(folder, name)];
      if (!entries.has(shown)) entries.set(shown, path);
      else if (IR_EXTENSION.test(shown) || statOf(path)?.isDirectory()) {
        const reason = `${decodeBytes(path)} exists twice, named in UTF-8 and in Latin-1. Rename one`;
        failures.push(failureOf(new InputError(reason)));
      }
    }
  } catch (error) {
    failures.push(failureOf(error));
  }
  return entries;
}

/** `STEM.contract.json`, then each `STEM.N.contract.json` that is not the contract of a kernel file named `STEM.N`. */
function contractsOf(name: string, entries: ReadonlyMap<string, Buffer>): Input[] {
  const stem = name.replace(IR_EXTENSION, '');
  const numbered = [...entries].flatMap(([other, path]) => {
    const match = other.startsWith(stem) ? /^(?:\.(\d+))?\.contract\.json$/.exec(other.slice(stem.length)) : null;
    if (!match) return [];
    const [, number] = match;
    if (number && ['ttir', 'mlir'].some((extension) => entries.has(`${stem}.${number}.${extension}`))) return [];
    return [{ number: Number(number ?? -1), path }];
  });
  return numbered.sort((a, b) => a.number - b.number).map(({ path }) => Input.at(path));
}
