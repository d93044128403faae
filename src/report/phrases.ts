import { CHECKS, MEASURES_OF_SIZE, type Check, type Outcome } from '../audit/finding.js';
import type { Cell, Counterexample, Instance, Picture } from '../audit/witness/counterexample.js';
import { formatPlace } from '../support/errors.js';
import { type Cause, type Digest } from './digest.js';
import { distinct } from '../support/collections.js';
import { parseSource, type Located } from './sources.js';

// The sentences that the text, SARIF and HTML reports share. None of them is escaped yet.

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

export function capped(items: readonly string[], most: number, separator = ', '): string {
  if (items.length <= most + 1) return items.join(separator);
  return `${items.slice(0, most).join(separator)} and ${items.length - most} more`;
}

/** `k.py:14`, without folders: for a list of places beside a finding that has the full path. */
export function shortPlace({ line, source }: Located): string {
  const authored = parseSource(source);
  if (!authored) return `line ${line}`;
  return formatPlace({ file: authored.file.split(/[\\/]/).at(-1)!, line: authored.line });
}

/** Many `x >= 0` become one entry, and so do the limits of a type and of a divisor. */
export function assumptionsPhrase(assumptions: readonly string[]): string {
  const shared = (assumption: string): string | undefined =>
    /^[\w.]+ (>= 0|[<>]= -?\d+ \(i\d+\)|% \d+ == 0 \(tt\.divisibility\))$/.exec(assumption)?.[1];
  const groups = new Map<string, string[]>();
  for (const assumption of assumptions)
    groups.set(shared(assumption) ?? assumption, [...(groups.get(shared(assumption) ?? assumption) ?? []), assumption]);
  return [...groups]
    .map(([tail, same]) => (same[0] === tail ? tail : `${same.map((one) => one.split(' ')[0]).join(', ')} ${tail}`))
    .join('; ');
}

/** "with M = 2, first = 1, in program 3, iteration 1", or nothing where any launch will do. */
export function launchPhrase(example: Counterexample): string | undefined {
  const args = example.launch.args ?? {};
  const values = [
    ...example.involves.filter((name) => Object.hasOwn(args, name)).map((name) => `${name} = ${args[name]}`),
    ...(example.loaded ?? []).map(({ buffer, index, value }) => `${buffer}[${index}] = ${value}`),
  ];
  const instance = instancePhrase(example, example.other !== undefined);
  const parts = [values.length > 0 && `with ${capped(values, 12)}`, instance && `in ${instance}`];
  return parts.filter(Boolean).join(', ') || undefined;
}

function instancePhrase({ programId, iterations }: Instance, always: boolean): string {
  const axes = programId.slice(0, Math.max(1, programId.findLastIndex((id) => id !== 0) + 1));
  return [
    (always || axes.some((id) => id !== 0)) && `program ${tuple(axes)}`,
    iterations.some((count) => count !== 0) && `iteration ${tuple(iterations)}`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function tuple(numbers: readonly number[]): string {
  return numbers.length === 1 ? String(numbers[0]) : `(${numbers.join(', ')})`;
}

/** What happens in the faulty lane of an access, where it differs from what is meant or meets another program. */
export function lanePhrase({ lane, expected, actual, buffer, bufferSize, other }: Counterexample): string | undefined {
  if (other) return `the other access is at ${shortPlace(other)}, in ${instancePhrase(other, true)}`;
  if (buffer === undefined || expected === actual || isOutside(actual, bufferSize)) return undefined;
  const element = (cell: Cell): string => (cell === null ? 'nothing' : `${buffer}[${cell}]`);
  const subject = lane.length > 0 ? `lane ${tuple(lane)}` : 'the access';
  return `${subject} should touch ${element(expected)}, but touches ${element(actual)}`;
}

export function isOutside(cell: Cell, size: Cell | undefined): boolean {
  return cell !== null && size != null && (BigInt(cell) < 0n || BigInt(cell) >= BigInt(size));
}

/** Which part of a large block a picture shows. */
export function windowPhrase(
  { block, origin }: Picture,
  cells: readonly Cell[][],
  isRace: boolean,
): string | undefined {
  const [rows, columns] = [cells.length, cells[0]?.length ?? 0];
  if (rows === block[0] && columns === block[1]) return undefined;
  if (isRace) return 'the lanes around the shared element';
  const range = (first: number, count: number): string => (count > 1 ? `${first}..${first + count - 1}` : `${first}`);
  if (block[0] === 1) return `lanes ${range(origin[1], columns)} of ${block[1]}`;
  if (block[1] === 1) return `lanes ${range(origin[0], rows)} of ${block[0]}`;
  return `rows ${range(origin[0], rows)} and columns ${range(origin[1], columns)} of the ${block.join('x')} block`;
}

export const MOST_CONDITIONS_SHOWN = 3;
const MODEST = `no ${MEASURES_OF_SIZE} is over 2^30`;

/** The conditions under which none of a cause's findings is a fault. */
export function safePhrase({ finding, repeats }: Pick<Cause, 'finding' | 'repeats'>): string | undefined {
  const all = [finding, ...repeats];
  const known = all.filter(({ safeWhen }) => safeWhen?.length);
  const conditions = withModestFolded(tightest(distinct(known.flatMap(({ safeWhen }) => safeWhen!))), known);
  const limit = finding.wraps?.fitsWhile;
  const isUnwieldy = known.length < all.length || conditions.length > MOST_CONDITIONS_SHOWN;
  if (limit && isUnwieldy) return `this op fits while ${limit.join(' and ')}`;
  if (known.length === 0) return undefined;
  const text = conditions.map((part) =>
    conditions.length > 1 && part !== MODEST && / or /.test(part) ? `(${part})` : part,
  );
  const scope = known.length < all.length ? ` (for ${known.length} of the ${all.length} ops)` : '';
  return `safe ${finding.check === 'integer-overflow' ? 'while' : 'when'} ${text.join(' and ')}${scope}`;
}

/** As `safePhrase`, or else a bound that is proved for only one variant. */
export function boundPhrase(cause: Cause): string | undefined {
  const { safeInVariant } = cause.finding;
  return (
    safePhrase(cause) ??
    (safeInVariant &&
      `safe when ${withModestFolded(safeInVariant, [cause.finding]).join(' and ')}, in this variant of the kernel`)
  );
}

/** The conditions by which `check` has kept some of the findings to modest sizes read as one. */
export function withModestFolded(
  conditions: readonly string[],
  findings: readonly Pick<Outcome, 'modestSizes'>[],
): string[] {
  const modest = new Set(findings.flatMap(({ modestSizes = [] }) => modestSizes));
  const others = conditions.filter((condition) => !modest.has(condition));
  return others.length < conditions.length ? [...others, MODEST] : others;
}

/** Of `n <= 8` and `n <= 4`, the second says it all. */
export function tightest(conditions: readonly string[]): string[] {
  const boundOf = (condition: string): RegExpExecArray | null =>
    /\b(?:and|or|not)\b/.test(condition) ? null : /^([^<>=]+ ([<>])=?) (-?\d+)$/.exec(condition);
  const bounds = conditions.map(boundOf);
  const implies = (a: RegExpExecArray, b: RegExpExecArray): boolean =>
    a[1] === b[1] && (a[2] === '<' ? BigInt(a[3]!) < BigInt(b[3]!) : BigInt(a[3]!) > BigInt(b[3]!));
  return conditions.filter((_, at) => !bounds.some((other) => other && bounds[at] && implies(other, bounds[at])));
}

/** A check that is proved at some ops and open at others must not read as proved. */
export function proofPhrase({ check, count, total }: Digest['proved'][number]): string {
  if (count < total) return `${check} (${count} of ${total})`;
  return count > 1 ? `${check} (${count})` : check;
}

/** A check of the groups `safety` and `gpu` is named for a fault, and one of `lowering` for what should hold. */
export function proofGroups(proved: Digest['proved']): { heading: string; proofs: Digest['proved'] }[] {
  const isProperty = ({ check }: { check: Check }): boolean =>
    check === 'output-agrees' || (CHECKS.lowering as readonly Check[]).includes(check);
  return [
    { heading: 'proved', proofs: proved.filter(isProperty) },
    { heading: 'proved free of', proofs: proved.filter((proof) => !isProperty(proof)) },
  ].filter(({ proofs }) => proofs.length > 0);
}

/** What else was folded into a cause. */
export function foldedPhrase({ finding, repeats, effects }: Cause): string | undefined {
  const places = distinct([finding, ...repeats].map(shortPlace));
  const checks = distinct(effects.filter(({ verdict }) => verdict === 'refuted').map(({ check }) => check));
  const open = effects.filter(({ verdict }) => verdict !== 'refuted');
  const parts = [
    (repeats.length > 0 || (finding.wraps && shortPlace(finding.wraps) !== places[0])) &&
      `affects ${counted(repeats.length + 1, 'op')}, at ${capped(places, 4)}`,
    checks.length > 0 && `also refutes ${checks.join(', ')}`,
    open.length > 0 &&
      `leaves ${distinct(open.map(({ check }) => check)).join(', ')} undecided at ${capped(distinct(open.map(shortPlace)), 4)}`,
  ];
  return parts.filter(Boolean).join('; ') || undefined;
}
