// From a fault that some variant's contract allows, to a call of the author's own function that has it.
import type { Check } from '../../audit/finding.js';
import { undecided } from '../../audit/site.js';
import type { Counterexample } from '../../audit/witness/counterexample.js';
import type { ContractJson } from '../../input/contract/contract.js';
import { groupBy } from '../../support/collections.js';
import type { Finding } from '../../report/report.js';
import { describesContents } from '../../semantics/contents.js';
import { larger } from '../../support/integers.js';
import type { VariantReport } from '../audit.js';
import { holdsAt, symbolsIn, valueAt } from './conditions.js';
import { isSameLaunch, makeCall, pointOf } from './confirm.js';
import { inElements } from './numel.js';
import { causeOf, onUnrealData, placedAt, type Observed } from './observed.js';
import { Outputs } from './outputs.js';
import type { Entry, FirstPath, Variation } from './protocol.js';
import { kernelOf, type Services } from './services.js';
import { auditVariant, type Variant } from './variants.js';

/** The bytes of a tensor of ordinary size. */
const ORDINARY_BYTES = 2n ** 28n;
/** For one cause: how many variants are searched for an ordinary call. */
const MOST_TRIED = 5;
/** For one cause: the `work` of the audits that look for a likelier example than a variant's own. */
const MOST_WORK = 10_000;

/** What has gone into one cause. Causes share their audits, but each counts all that it uses, whoever asked first. */
interface Spent {
  work: number;
}

function withPlainBounds(finding: Finding, { path }: Variant): Finding {
  const { safeWhen, modestSizes, wraps } = finding;
  const plain = (conditions?: string[]): string[] | undefined =>
    conditions?.map((one) => (modestSizes?.includes(one) ? one : inElements(one, path)));
  return { ...finding, safeWhen: plain(safeWhen), wraps: wraps && { ...wraps, fitsWhile: plain(wraps.fitsWhile) } };
}

/** The example to show follows from no other fault, and has the run's layouts and the smallest tensors. */
function bulkOf({ variant, finding: { counterexample, causedBy } }: { variant: Variant; finding: Finding }): bigint {
  const point = counterexample ? pointOf(variant, counterexample) : variant.path.point;
  const bytes = variant.path.allocations.map((allocation) => valueAt(allocation, point));
  const penalty = BigInt([variant.layout, bytes.includes(0n), causedBy, causedBy].filter(Boolean).length) << 80n;
  return bytes.reduce((total, one) => total + one, penalty);
}

/** The launch's integer arguments in terms of the sizes. For one that is 1, Triton makes another kernel, or fails to. */
function argumentsOf({ launch }: Variant): string[] {
  return (launch.contract.assume ?? []).flatMap((text) => /^\w+ == (.*)$/.exec(text)?.[1] ?? []);
}

/** With another layout, the advice of these checks still fits. */
const FIX_THEIR_OWN: readonly Check[] = ['out-of-bounds', 'integer-overflow', 'launch-limit', 'undefined-value'];

const forLayout = ({ tensors }: Variation): string =>
  `call .contiguous() on ${tensors.join(' and ')}, or index each tensor by its own strides`;

export class Suspects {
  private readonly audits = new Map<string, Promise<VariantReport | string>>();
  private readonly outputs: Outputs;

  constructor(
    private readonly services: Services,
    private readonly entry: Entry,
    private readonly first: FirstPath,
    /** The entry's part of a whole budget. */
    private readonly share: number,
  ) {
    this.outputs = new Outputs(services, entry, first);
  }

  /** Each variant's findings, with every refutation either confirmed by a call or turned into `unknown`. */
  async resolve(variants: readonly Variant[]): Promise<Observed[]> {
    const reports = await Promise.all(variants.map(({ report }) => report));
    const all = variants.flatMap((variant, at) => {
      const report = reports[at]!;
      return typeof report === 'string'
        ? []
        : report.findings
            .map(placedAt(variant.launch))
            .map((finding) => ({ variant, finding: withPlainBounds(finding, variant) }));
    });
    const nameOf = ({ launch }: Variant): string => kernelOf(this.services, launch.kernel).name;
    const groups = groupBy(all, ({ variant, finding }) => nameOf(variant) + causeOf(finding));
    const resolved = await Promise.all(
      groups.map(async (same) => {
        const [observed, spent]: [Observed[], Spent] = [[], { work: 0 }];
        let [tried, best]: [number, Observed['finding'] | undefined] = [0, undefined];
        let dismissed: Observed['finding'] | undefined;
        for (const { variant, finding } of same.toSorted((a, b) => Number(bulkOf(a) - bulkOf(b)))) {
          let result: Observed['finding'] = this.outputs.qualified(variant, finding);
          // One call is enough for a cause. The other variants only add their bounds.
          if (
            result.verdict === 'refuted' &&
            best &&
            (!best.onlyWith || tried >= MOST_TRIED * this.share || (variant.layout && tried > 0))
          )
            result = { ...best, safeWhen: finding.safeWhen, modestSizes: finding.modestSizes };
          else if (result.verdict === 'refuted' && tried++ < 3 * MOST_TRIED && spent.work <= 2 * MOST_WORK)
            result = await this.confirm(variant, finding, spent);
          else if (result.verdict === 'refuted')
            result = dismissed ?? unconfirmed(finding, 'too many other suspects were tried');
          if (result.verdict === 'skipped' && finding.verdict === 'refuted') dismissed = result;
          if (result.verdict === 'refuted' && (!best || (best.onlyWith && !result.onlyWith))) best = result;
          observed.push({ kernel: nameOf(variant), finding: result, isGeneral: true });
        }
        return observed;
      }),
    );
    return resolved.flat();
  }

  private async confirm(variant: Variant, finding: Finding, spent: Spent): Promise<Observed['finding']> {
    const unreal = finding.counterexample?.reads?.find((buffer) => buffer in variant.launch.unreal);
    if (unreal) return onUnrealData(finding, unreal, variant.launch.unreal[unreal]);
    const tiers = this.tiersOf(variant, finding.check);
    const [usual, sizes] = [tiers.flatMap(({ conditions }) => conditions), this.sizesOf(variant)];
    const meets = (conditions: readonly string[]): boolean =>
      conditions.every((text) => holdsAt(text, pointOf(variant, finding.counterexample!)));
    // The likeliest call first. One with sizes of 1 may take a short cut in PyTorch or Triton that no other does.
    const likely = finding.causedBy ? [] : [usual, tiers.slice(1).flatMap(({ conditions }) => conditions)];
    const attempts = [...likely, []]
      .flatMap((conditions) => [conditions, [...conditions, ...sizes.map((name) => `${name} >= 2`)]])
      .concat([sizes.map((name) => `${name} <= 2`), argumentsOf(variant).map((value) => `${value} != 1`)]);
    let reason = '';
    const seen = new Set<Finding>();
    for (const conditions of attempts) {
      const candidate = meets(conditions) ? finding : await this.under(variant, finding, conditions, spent);
      if (!candidate?.counterexample || seen.has(candidate)) continue;
      seen.add(candidate);
      const confirmed = await this.byCalling(variant, candidate, candidate.counterexample, spent);
      if (typeof confirmed === 'string') reason ||= confirmed;
      else if (confirmed.verdict !== 'refuted') return confirmed;
      else {
        const point = pointOf(variant, candidate.counterexample);
        const needs = variant.layout
          ? 'another layout'
          : tiers.find(({ conditions }) => !conditions.every((text) => holdsAt(text, point)))?.otherwise;
        return {
          ...confirmed,
          source: finding.source,
          causedBy: finding.causedBy,
          safeWhen: finding.safeWhen,
          modestSizes: finding.modestSizes,
          wraps: confirmed.wraps?.line === finding.wraps?.line ? finding.wraps : confirmed.wraps,
          ...(needs && { onlyWith: needs }),
          ...(variant.layout && !FIX_THEIR_OWN.includes(finding.check) && { advice: forLayout(variant.layout) }),
        };
      }
    }
    return unconfirmed(finding, reason);
  }

  private sizesOf({ contract }: Variant): string[] {
    return (contract.symbols ?? []).filter((name) => name.includes('.size.'));
  }

  /** What an ordinary call meets, and what a fault needs if it breaks that. */
  private tiersOf(variant: Variant, check: Check): { conditions: string[]; otherwise: string }[] {
    const { path, contract } = variant;
    const isSayable = (text: string): boolean => symbolsIn(text).every((name) => contract.symbols?.includes(name));
    return [
      {
        conditions: path.allocations
          .filter((bytes) => symbolsIn(bytes).length > 0)
          .map((bytes) => `${bytes} <= ${larger(ORDINARY_BYTES, valueAt(bytes, this.first.point))}`),
        otherwise: 'a huge size',
      },
      { conditions: this.sizesOf(variant).map((name) => `${name} >= 1`), otherwise: 'an empty tensor' },
      { conditions: [...path.usual], otherwise: 'other data' },
      // A wrapper seldom asserts that its tensors fit each other. A size that is merely too large is another matter.
      {
        conditions: check === 'launch-limit' || check === 'integer-overflow' ? [] : [...this.first.relations],
        otherwise: 'sizes that compare otherwise than in the run',
      },
    ].map(({ conditions, otherwise }) => ({ conditions: [...new Set(conditions)].filter(isSayable), otherwise }));
  }

  /** The same fault under further conditions, if it is there. */
  private async under(
    variant: Variant,
    finding: Finding,
    conditions: readonly string[],
    spent: Spent,
  ): Promise<Finding | undefined> {
    if (spent.work > MOST_WORK * this.share) return undefined;
    const contract = { ...variant.contract, assume: [...(variant.contract.assume ?? []), ...conditions] };
    return this.refutedIn(variant.launch.kernel, contract, finding, spent);
  }

  private async refutedIn(
    kernel: string,
    contract: ContractJson,
    finding: Finding,
    spent: Spent,
  ): Promise<Finding | undefined> {
    const checks: Check[] = [...new Set<Check>([finding.check, 'launch-limit'])];
    const key = JSON.stringify([kernel, contract, checks]);
    const audit = this.audits.get(key) ?? auditVariant(this.services, kernel, contract, checks, { seeksBounds: false });
    this.audits.set(key, audit);
    const report = await audit;
    if (typeof report !== 'string') spent.work += report.work ?? 0;
    return typeof report === 'string'
      ? undefined
      : report.findings.find((other) => other.verdict === 'refuted' && causeOf(other) === causeOf(finding));
  }

  private async byCalling(
    variant: Variant,
    finding: Finding,
    example: Counterexample,
    spent: Spent,
  ): Promise<Observed['finding'] | string> {
    const made = await makeCall(this.services, this.entry, variant, example);
    if (typeof made === 'string') return made;
    const duty = finding.check === 'unwritten-output' ? variant.duties.get(example.buffer ?? '') : undefined;
    if (duty && example.bufferSize !== undefined) return this.outputs.judge(variant, finding, duty, made);
    if (isSameLaunch(variant, made, example)) return { ...finding, counterexample: { ...example, call: made.call } };
    // The wrapper computes some of the launch's data itself, so the launch that it really made is audited.
    const buffers = Object.entries(made.launch.contract.buffers ?? {}).map(
      ([name, buffer]) => [name, { ...buffer, empty: variant.contract.buffers?.[name]?.empty }] as const,
    );
    const real = await this.refutedIn(
      made.launch.kernel,
      { ...made.launch.contract, buffers: Object.fromEntries(buffers) },
      finding,
      spent,
    );
    const isKnown = (buffer: string): boolean => describesContents(made.launch.contract.buffers?.[buffer] ?? {});
    if (!real?.counterexample || !(real.counterexample.reads ?? []).every(isKnown))
      return 'it makes a launch that does not have the fault';
    return {
      ...real,
      line: finding.line,
      causedBy: finding.causedBy,
      counterexample: { ...real.counterexample, call: made.call },
    };
  }
}

function unconfirmed({ check, line, op, source, message }: Finding, reason: string): Observed['finding'] {
  return {
    check,
    line,
    op,
    source,
    ...undecided(`by the wrapper's asserts ${message}, but no call was found that does it: ${reason}`),
  };
}
