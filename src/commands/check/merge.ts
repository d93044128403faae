// One finding for each check and op of the author's source, across variants, configs and launches.
import { distinct, groupBy } from '../../support/collections.js';
import { MOST_CONDITIONS_SHOWN, tightest, withModestFolded } from '../../report/phrases.js';
import { causeOf, type Observed } from './observed.js';

type Bare = Observed['finding'];

/** Lower is graver. */
function gravity({ verdict, onlyWith, isInRun }: Bare): number {
  if (verdict === 'refuted') return isInRun ? 0 : onlyWith ? 2 : 1;
  return 3 + ['unknown', 'skipped', 'proved'].indexOf(verdict);
}

export function mergeFindings(observed: readonly Observed[], hasGeneral: boolean): Bare[] {
  // What one variant has nothing to say about, another may.
  const isEmpty = ({ op, verdict, message }: Bare): boolean =>
    !op && (verdict === 'proved' || message.startsWith('does not apply'));
  const busy = new Set(observed.filter(({ finding }) => !isEmpty(finding)).map(({ finding }) => finding.check));
  const kept = observed.filter(
    ({ finding }) => !isEmpty(finding) || !busy.has(finding.check) || finding.check === 'launch-limit',
  );
  const merged = groupBy(kept, ({ finding }) => causeOf(finding)).map((same) => mergeCause(same, hasGeneral));
  return foldedIntoCauses(merged).sort((a, b) => a.line - b.line);
}

function mergeCause(same: readonly Observed[], hasGeneral: boolean): Bare {
  const general = same.filter(({ isGeneral }) => isGeneral).map(({ finding }) => finding);
  // A proof for every input needs no second one for the run, and a check that does not apply to one variant hides nothing.
  const considered = same
    .filter(
      ({ isGeneral, isCovered, finding: { verdict } }) =>
        isGeneral || general.length === 0 || verdict === 'refuted' || (!isCovered && verdict !== 'proved'),
    )
    .map(({ finding }) => finding);
  const applying = considered.filter(({ message }) => !message.startsWith('does not apply'));
  const worst = (applying.length > 0 ? applying : considered).reduce((a, b) =>
    gravity(b) < gravity(a) || (gravity(b) === gravity(a) && b.restsOn && !a.restsOn) ? b : a,
  );
  if (worst.verdict === 'proved' && general.length === 0)
    return { ...worst, message: `${worst.message}, in the launches that ran` };
  if (worst.verdict !== 'refuted') return worst;
  const open = general.filter(({ verdict }) => verdict === 'refuted' || verdict === 'unknown');
  const bounds = distinct(open.flatMap(({ safeWhen }) => safeWhen ?? []));
  const isForAll =
    open.length > 0 &&
    open.every(({ safeWhen }) => safeWhen) &&
    withModestFolded(tightest(bounds), open).length <= MOST_CONDITIONS_SHOWN;
  const own = worst.isInRun && hasGeneral ? open.find(({ safeWhen }) => safeWhen)?.safeWhen : worst.safeWhen;
  const shown = isForAll ? tightest(bounds) : own;
  const modest = shown?.filter((bound) => [worst, ...open].some(({ modestSizes }) => modestSizes?.includes(bound)));
  return {
    ...worst,
    safeWhen: isForAll ? shown : undefined,
    ...(!isForAll && own && { safeInVariant: own }),
    modestSizes: modest?.length ? modest : undefined,
    occurrences: same.filter(({ finding }) => finding.verdict === 'refuted').length,
  };
}

/** Lines differ between variants, so a cause is found by its source. An open question at a faulty op follows from that fault. */
function foldedIntoCauses(findings: readonly Bare[]): Bare[] {
  const lines = new Map<string, number>();
  const placeOf = ({ op, source, line }: Bare): string => `${op} ${source ?? line}`;
  for (const finding of findings.toSorted((a, b) => gravity(a) - gravity(b)))
    if (!lines.has(placeOf(finding))) lines.set(placeOf(finding), finding.line);
  return findings.map((finding) => {
    const faults = findings.filter(
      (other) => other !== finding && other.verdict === 'refuted' && finding.op && placeOf(other) === placeOf(finding),
    );
    const causedBy =
      finding.verdict === 'unknown' ? faults[0]?.check : faults.find(({ check }) => check === finding.causedBy)?.check;
    return { ...finding, line: lines.get(placeOf(finding)) ?? finding.line, causedBy };
  });
}
