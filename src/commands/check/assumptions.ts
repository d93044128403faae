// What the proofs of an entry take for granted, in words.
import { formatBytes } from '../../support/bytes.js';
import { symbolsIn, valueAt } from './conditions.js';
import type { FoundPath } from './explore.js';
import type { AcceptedPath, FirstPath } from './protocol.js';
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
const ABOUT_KERNEL = /\(not checked\)$|\(i1\)$|^no address is |^threads that share |^the release at |^Triton /;

/** What the variants take their integer tensors to hold, and what their audits assume beyond the contract. */
export async function contentsAssumed(variants: readonly Variant[]): Promise<string[]> {
  const reports = await Promise.all(variants.map(({ report }) => report));
  const all = reports.map((report) => (typeof report === 'string' ? [] : report.assumptions));
  const said = new Map<string, string[]>();
  const texts = variants.flatMap(({ launch, path }, at) =>
    all[at]!.flatMap((text) => {
      const [, parameter, kind, rest = ''] = ABOUT_CONTENTS.exec(text) ?? [];
      if (!parameter) return [];
      const input = launch.tensors[parameter]?.input;
      const [subject, whose] = [`${input ?? parameter}${kind}`, input ? '' : ' (as the kernel gets it)'];
      const earlier = said.get(subject + whose) ?? [];
      if (earlier.some((general) => isCaseOf(general, rest, path))) return [];
      said.set(subject + whose, [...earlier, rest]);
      return [subject + rest + whose];
    }),
  );
  return [...texts, ...all.flat().filter((text) => ABOUT_KERNEL.test(text))];
}

/** On a path that fixes a size, an assumption has a number in that size's place, and is no news. */
function isCaseOf(general: string, special: string, { decisions, point }: AcceptedPath): boolean {
  const [before, now] = [quantitiesIn(general), quantitiesIn(special)];
  const isFixed = (name: string): boolean =>
    decisions.some(({ condition }) => condition === `${name} == ${point[name]}`);
  const isAlike = (text: string, other = ''): boolean => {
    const [mine, theirs] = [symbolsIn(text), symbolsIn(other)];
    const gone = mine.filter((name) => !theirs.includes(name));
    const isNarrower = gone.length > 0 && gone.every(isFixed) && theirs.every((name) => mine.includes(name));
    return text === other || (isNarrower && valueAt(text, point) === valueAt(other, point));
  };
  return before.length === now.length && before.every((text, at) => isAlike(text, now[at]));
}

function quantitiesIn(words: string): string[] {
  return words.split(/, apart from | from | to |, with gaps of at most /).filter((part) => part !== '');
}
