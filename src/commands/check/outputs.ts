// Whether an element that one launch leaves out is a fault: another launch may write it, nothing may read it, or the
// script's own run may have left some out too.
import { jsonNumber } from '../../input/contract/contract.js';
import type { Finding } from '../../report/report.js';
import type { MadeCall } from './confirm.js';
import type { AcceptedPath, Entry, FirstPath, PathLaunch, WrapperPath } from './protocol.js';
import type { ElementUse } from './questions.js';
import { kernelOf, sourceOfContract, sourceOfKernel, type Services } from './services.js';
import type { Observed } from './observed.js';
import { auditVariant, dutiesOf, writersIn, type Duty, type Variant } from './variants.js';

export class Outputs {
  private own?: Promise<WrapperPath>;

  constructor(
    private readonly services: Services,
    private readonly entry: Entry,
    private readonly first: FirstPath,
  ) {}

  /** Where other launches have a part in an output, one launch's proof is enough only if it gets the whole tensor. */
  qualified({ duties, launch }: Variant, finding: Finding): Observed['finding'] {
    const name =
      finding.check === 'unwritten-output' ? [...duties.keys()].find((one) => finding.output === one) : undefined;
    const duty = duties.get(name ?? '');
    if (
      !duty ||
      (!duty.isPart && !duty.isUntraced && (finding.verdict === 'refuted' || (duty.isAlone && !duty.isInternal)))
    )
      return finding;
    return finding.verdict === 'proved' && launch.tensors[name ?? '']?.isWhole
      ? finding
      : notModelledFor(finding, duty);
  }

  async judge(variant: Variant, finding: Finding, duty: Duty, made: MadeCall): Promise<Observed['finding'] | string> {
    const { counterexample: example, output: name = '' } = finding;
    if (!duty.isInternal && (await this.isMeant(variant, name)))
      return {
        ...siteIn(finding),
        verdict: 'skipped',
        message: `the run itself leaves some of ${name} unwritten, which is taken as meant`,
      };
    const element = await this.findGap(made.path, made.launch, name, BigInt(example?.actual ?? 0));
    if (element === undefined || !example)
      return duty.isAlone && !duty.isInternal ? 'it writes the element' : notModelledFor(finding, duty);
    const bufferSize = made.launch.contract.buffers?.[name]?.size;
    const reason = finding.message.includes('grid is empty') && duty.isAlone ? ', because the grid is empty' : '';
    return {
      ...finding,
      message: `element ${element} of ${name}, whose size is ${bufferSize}, is ${duty.how} without being written${reason}`,
      counterexample: { ...example, expected: jsonNumber(element), actual: jsonNumber(element), call: made.call },
      safeWhen: duty.isAlone ? finding.safeWhen : undefined,
    };
  }

  private async isMeant(variant: Variant, name: string): Promise<boolean> {
    const path = await (this.own ??= this.services.wrappers.call({ entry: this.entry.id, point: this.first.point }));
    const kernel = kernelOf(this.services, variant.launch.kernel).name;
    if (path.outcome !== 'accepted') return false;
    const twins = path.launches.filter(
      (one) => kernelOf(this.services, one.kernel).name === kernel && one.place === variant.launch.place,
    );
    const launch = twins.find(({ step }) => step === variant.launch.step) ?? twins[0];
    if (!launch || !(name in launch.tensors)) return false;
    const contract = {
      ...launch.contract,
      buffers: { ...launch.contract.buffers, [name]: { ...launch.contract.buffers?.[name], output: true } },
    };
    const report = await auditVariant(this.services, launch.kernel, contract, ['unwritten-output'], {
      seeksBounds: false,
    });
    const gap =
      typeof report === 'string'
        ? undefined
        : report.findings.find(({ output, verdict }) => output === name && verdict === 'refuted');
    return (
      gap !== undefined &&
      (await this.findGap(path, launch, name, BigInt(gap.counterexample?.actual ?? 0))) !== undefined
    );
  }

  /** An element of a parameter that no launch of a call writes, and that is used afterwards. */
  private async findGap(
    path: AcceptedPath,
    launch: PathLaunch,
    name: string,
    suspected: bigint,
  ): Promise<bigint | undefined> {
    const written = await writersIn(this.services, path);
    const [duty, own] = [dutiesOf(path, launch, written).get(name), launch.tensors[name]];
    if (!duty || !own) return undefined;
    const size = BigInt(launch.contract.buffers?.[name]?.size ?? 0);
    const usesOf = (other: PathLaunch, element: bigint): Promise<ElementUse>[] =>
      Object.entries(other.tensors)
        .filter(([, { storage }]) => storage === duty.storage)
        .map(([parameter, { offset, type }]) =>
          type === own.type
            ? this.services.useOfElement(
                sourceOfKernel(kernelOf(this.services, other.kernel)),
                sourceOfContract(other.contract),
                parameter,
                String(element + BigInt(own.offset) - BigInt(offset)),
              )
            : Promise.resolve({ isNeverWritten: false, isRead: false }),
        );
    // Of an autotuner's configs only one runs: this one, and for another launch its first.
    const others = path.launches.filter(
      (one, at) => one.step !== launch.step && path.launches[at - 1]?.step !== one.step,
    );
    const writers = others.filter((other) => other.step <= duty.step && written(other, duty.storage));
    for (const element of new Set([suspected, size - 1n])) {
      // The launch's own gap was replayed already.
      const asked = element === suspected ? writers : [launch, ...writers];
      if (
        !(await Promise.all(asked.flatMap((other) => usesOf(other, element)))).every(
          ({ isNeverWritten }) => isNeverWritten,
        )
      )
        continue;
      const readers = duty.isInternal ? others.filter((other) => other.step === duty.step + 1) : undefined;
      if (
        !readers ||
        (await Promise.all(readers.flatMap((other) => usesOf(other, element)))).some(({ isRead }) => isRead)
      )
        return element;
    }
    return undefined;
  }
}

const siteIn = ({ check, line, op, source }: Finding): Pick<Finding, 'check' | 'line' | 'op' | 'source'> => ({
  check,
  line,
  op,
  source,
});

function notModelledFor(finding: Finding, { isInternal, isPart, isUntraced }: Duty): Observed['finding'] {
  if (isUntraced)
    return {
      ...siteIn(finding),
      verdict: 'skipped',
      message: `not modelled: what becomes of ${finding.output}, which is not returned`,
    };
  const what = isPart
    ? `that only a part of ${finding.output} is used`
    : isInternal
      ? `which elements of ${finding.output} a later kernel reads`
      : `how several launches share the writing of ${finding.output}`;
  return { ...siteIn(finding), verdict: 'skipped', message: `not modelled: ${what}` };
}
