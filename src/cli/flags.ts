import { InvalidArgumentError } from 'commander';
import { CHECKS } from '../audit/finding.js';
import type { AuditOptions, KernelOptions } from '../commands/options.js';
import type { ContractFlags } from '../input/contract/read.js';
import { parseBytes } from '../support/bytes.js';
import type { BatchFlags } from './batch.js';
import type { Shard } from './discover.js';
import { readArgument } from './input.js';

/** What `audit` and `compile` have in common. */
export interface KernelFlags extends BatchFlags, ContractFlags {
  readonly contract?: string;
  readonly policy?: string;
  readonly shard?: Shard;
  readonly output?: string;
}

type Checks = NonNullable<AuditOptions['checks']>;

export async function readKernelOptions(given: KernelFlags): Promise<KernelOptions> {
  const { arg, assume, grid, size, engine } = given;
  const [contract, policy] = [await readArgument(given.contract), await readArgument(given.policy)];
  return { contract, flags: { arg, assume, grid, size }, policy, engine };
}

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Silently dropping the first of two contracts would change what is proved. */
export function once(value: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError('This option can be given only once.');
  if (value === '') throw new InvalidArgumentError('It is empty.');
  return value;
}

export function parseChecks(list: string, earlier: Checks = []): Checks {
  const names = list.split(',').map((name) => name.trim());
  const unknown = names.find((name) => !Object.entries(CHECKS).flat(2).includes(name));
  if (unknown === undefined) return [...earlier, ...(names as unknown as Checks)];
  const groups = Object.entries(CHECKS).map(([group, checks]) => `\n  ${group}: ${checks.join(', ')}`);
  throw new InvalidArgumentError(`There is no check "${unknown}". The groups and their checks are${groups.join('')}`);
}

export function parseJobs(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 9999.');
  return Number(text);
}

export function parseNames(list: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...list.split(',').map((name) => name.trim())];
}

/** `none` is a number too, because JSON, which takes it to a worker, has no infinity. */
export function parseLimit(text: string): number {
  const limit = text === 'none' ? Infinity : Number(text);
  if (!(limit > 0)) throw new InvalidArgumentError('Give a number above 0, such as 60 or 2e9, or none.');
  return Math.min(limit, Number.MAX_VALUE);
}

export function parseShard(text: string): Shard {
  const [index = 0, total = 0] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < 1 || index > total) throw new InvalidArgumentError('Give I/N with I from 1 to N, such as 2/4.');
  return { index, total };
}

export function parseMemory(text: string): bigint {
  const bytes = parseBytes(text);
  if (!bytes || bytes > 2n ** 56n) throw new InvalidArgumentError('Give a size such as 80GB or 512MiB.');
  return bytes;
}
