// What the proofs of an entry take for granted, in words.
import { formatBytes } from '../../support/bytes.js';
import { symbolsIn } from './conditions.js';
import type { FoundPath } from './explore.js';
import type { FirstPath } from './protocol.js';
import type { CheckOptions } from './services.js';
import type { Variant } from './variants.js';

export function assumptionsOf(
  { assumptions, inputs, call }: FirstPath,
  found: readonly FoundPath[],
  { memory }: CheckOptions,
): string[] {
  const paths = found.map(({ path }) => path);
  const readings = paths.flatMap(({ presumed, presumedFloats }) => [...presumed, ...presumedFloats]);
  const ordered = `a tensor that is written${paths.some((path) => path.passedLayoutOn) ? ', or whose layout a new one takes,' : ''}`;
  return [
    ...assumptions,
    `${call.function} accepts the call, with the run's types and settings`,
    ...readings.map((place) => `what it reads from a tensor at ${place} is as in the run`),
    ...paths.flatMap(({ provisos }) => provisos),
    `its tensors fit in ${formatBytes(memory)}, start at multiples of 16 bytes, and share memory only as in the run`,
    ...(Object.keys(inputs).length > 1 ? ['at most one tensor has another layout than in the run'] : []),
    `${ordered} is laid out as in the run, in order with no overlap, or densely with the last two dimensions swapped`,
  ];
}

const ABOUT_CONTENTS = /^([^\s[]+)( holds values| is sorted| has no repeats|\[-?\d+\] is)(.*)/;
const ABOUT_KERNEL = /\(not checked\)$|^threads that share |^the release at /;

/** What the variants take their integer tensors to hold, and what their audits assume beyond the contract. */
export async function contentsAssumed(variants: readonly Variant[]): Promise<string[]> {
  const reports = await Promise.all(variants.map(({ report }) => report));
  const all = reports.map((report) => (typeof report === 'string' ? [] : report.assumptions));
  const said = new Map<string, string[][]>();
  const texts = variants.flatMap(({ launch }, at) =>
    all[at]!.flatMap((text) => {
      const [, parameter, kind, rest = ''] = ABOUT_CONTENTS.exec(text) ?? [];
      if (!parameter) return [];
      const name = launch.tensors[parameter]?.input ?? parameter;
      const [key, words] = [JSON.stringify([launch.place, launch.step, name, kind]), symbolsIn(rest)];
      const earlier = said.get(key) ?? [];
      // On a path that fixes a size, an assumption has a number in that size's place, and is no news.
      if (earlier.some((known) => words.every((word) => known.includes(word)))) return [];
      said.set(key, [...earlier, words]);
      return [`${name}${kind}${rest}`];
    }),
  );
  return [...texts, ...all.flat().filter((text) => ABOUT_KERNEL.test(text))];
}
