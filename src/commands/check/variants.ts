// A variant is one TTIR of a kernel, with a contract for all the calls that launch it on one path.
import type { ContractJson } from '../../input/contract/contract.js';
import { shortPlace } from '../../report/phrases.js';
import type { KernelReport } from '../../report/report.js';
import { distinct } from '../../support/collections.js';
import type { VariantReport } from '../audit.js';
import type { AuditOptions } from '../options.js';
import type { Budget } from './budget.js';
import { fitsInMemory, symbolsIn } from './conditions.js';
import type { FoundPath } from './explore.js';
import { modestSizes } from './modest-sizes.js';
import type { AcceptedPath, PathLaunch } from './protocol.js';
import { kernelOf, sourceOfContract, sourceOfKernel, type CheckOptions, type Services } from './services.js';

export interface Variant extends FoundPath {
  readonly launch: PathLaunch;
  readonly contract: ContractJson;
  /** The parameters that must be written whole, and by whom. */
  readonly duties: ReadonlyMap<string, Duty>;
  readonly report: Promise<KernelReport | string>;
}

/** A tensor from `torch.empty` that is used after some launches. */
export interface Duty {
  readonly storage: number;
  /** The step after which it is used, and how, in words. */
  readonly step: number;
  readonly how: string;
  /** Whether one launch gets all of it, and then PyTorch or the caller uses all of it. */
  readonly isAlone: boolean;
  /** Only later kernels use it, and they may not need every element. */
  readonly isInternal: boolean;
  /** Only a view of a part of it is used. */
  readonly isPart: boolean;
  /** No use of it was seen. The wrapper may keep it somewhere. */
  readonly isUntraced: boolean;
}

/** Finding a `safeWhen` costs more than the rest of an audit, so only a kernel's first variants get one. */
const MOST_BOUNDED = 6;

const ownerOfStride = (symbol: string): string | undefined => /^(.*)\.stride\.\d+$/.exec(symbol)?.[1];

export class Variants {
  readonly all: Variant[] = [];
  private readonly conditionsByKey = new Map<string, ReadonlySet<string>[]>();
  /** Autotune configs that wait for the wrapper's paths to be explored. */
  private readonly postponed: Omit<Variant, 'report'>[] = [];

  constructor(
    private readonly services: Services,
    private readonly options: CheckOptions,
    private readonly budget: Budget,
  ) {}

  /** The kernels of which some autotune config was left out. */
  get cutShort(): string[] {
    return distinct(this.postponed.map((variant) => this.nameOf(variant)));
  }

  /** Starts the audit of each launch that no earlier variant covers, and says whether there was one. */
  add = async (found: FoundPath): Promise<boolean> => {
    const { services, options } = this;
    const written = await writersIn(services, found.path);
    let isNew = false;
    for (const launch of found.path.launches) {
      // Each launch gets its first config, whatever the budget says.
      const isFirstConfig = found.path.launches.find(({ step }) => step === launch.step) === launch;
      const duties = dutiesOf(found.path, launch, written);
      const own = withBufferRoles(found.path, launch, written, duties);
      const strided = new Set(symbolsIn(JSON.stringify(own)).map(ownerOfStride));
      // The strides of a tensor that the wrapper has copied are nothing to the kernel.
      const matters = (text: string): boolean =>
        symbolsIn(text)
          .map(ownerOfStride)
          .every((tensor) => tensor === undefined || strided.has(tensor));
      const conditions = [
        ...found.path.axioms,
        ...found.path.decisions.map(({ condition }) => condition),
        ...withoutOverlap(found, launch, written),
      ].filter(matters);
      // A call with the run's layouts is the better example, so one with others does not stand for it.
      const key = JSON.stringify([launch.kernel, { ...own, warps: own.warps === 1 }]);
      if (this.isCovered(key, found.layout ? [...conditions, 'another layout'] : conditions)) continue;
      const contract: ContractJson = {
        ...own,
        symbols: Object.keys(found.path.point).filter(matters),
        assume: [
          ...(own.assume ?? []),
          ...conditions,
          ...fitsInMemory(found.path.allocations.filter(matters), options.memory),
        ],
      };
      const variant = { ...found, launch, contract, duties };
      if (isFirstConfig || this.budget.hasRoomForConfig()) await this.start(variant, !isFirstConfig);
      else this.postponed.push(variant);
      isNew = true;
    }
    return isNew;
  };

  async addPostponed(): Promise<void> {
    for (let next; this.budget.hasRoom() && (next = this.postponed.shift());) await this.start(next, true);
  }

  private async start(variant: Omit<Variant, 'report'>, isConfig: boolean): Promise<void> {
    const [{ services, options }, { launch, contract }] = [this, variant];
    const namesakes = this.all.filter((other) => this.nameOf(other) === this.nameOf(variant));
    const report = auditVariant(services, launch.kernel, contract, options.checks, {
      seeksBounds: namesakes.length < MOST_BOUNDED * options.effort * this.budget.share,
      modest: modestSizes(contract),
    });
    this.all.push({ ...variant, report });
    await this.budget.spendOnAudit(kernelOf(services, launch.kernel), report, isConfig);
  }

  private nameOf({ launch }: Pick<Variant, 'launch'>): string {
    return kernelOf(this.services, launch.kernel).name;
  }

  private isCovered(key: string, conditions: readonly string[]): boolean {
    const earlier = this.conditionsByKey.get(key) ?? [];
    if (earlier.some((weaker) => [...weaker].every((condition) => conditions.includes(condition)))) return true;
    this.conditionsByKey.set(key, [...earlier, new Set(conditions)]);
    return false;
  }
}

export function auditVariant(
  services: Services,
  kernel: string,
  contract: ContractJson,
  checks: CheckOptions['checks'],
  { seeksBounds = true, modest }: Pick<AuditOptions, 'seeksBounds' | 'modest'> = {},
): Promise<VariantReport | string> {
  return services.audit(sourceOfKernel(kernelOf(services, kernel)), {
    contract: sourceOfContract(contract),
    checks,
    isVariant: true,
    seeksBounds,
    modest,
  });
}

/** Whether a launch may write a storage. */
export type Written = (launch: PathLaunch, storage: number) => boolean;

export async function writersIn(services: Services, { launches }: AcceptedPath): Promise<Written> {
  const parameters = new Map<string, string[]>();
  for (const { kernel } of launches) parameters.set(kernel, await services.writtenBy(kernelOf(services, kernel)));
  return ({ kernel, tensors }, storage) =>
    (parameters.get(kernel) ?? []).some((name) => tensors[name]?.storage === storage);
}

export function dutiesOf({ launches, outputs }: AcceptedPath, launch: PathLaunch, written: Written): Map<string, Duty> {
  const duties = new Map<string, Duty>();
  for (const [name, { storage, isFresh, isWhole }] of Object.entries(launch.tensors)) {
    if (!isFresh || !written(launch, storage) || [...duties.values()].some((duty) => duty.storage === storage))
      continue;
    const uses = outputs.filter((one) => one.storage === storage && one.step >= launch.step);
    const output = uses.find((one) => one.isWhole && one.step === uses[0]?.step) ?? uses[0];
    const holders = launches.filter(
      (later) => later.step > launch.step && Object.values(later.tensors).some((one) => one.storage === storage),
    );
    const reader = holders.find((later) => !written(later, storage)) ?? holders[0];
    const use =
      output ??
      (reader
        ? { step: reader.step - 1, how: `read by the launch at ${shortPlace({ line: 0, source: reader.place })}` }
        : { step: launch.step, how: 'kept' });
    const isAlone =
      isWhole &&
      launches.every((other) => other.step === launch.step || other.step > use.step || !written(other, storage));
    duties.set(name, {
      storage,
      step: use.step,
      how: use.how,
      isAlone,
      isInternal: !output,
      isPart: output?.isWhole === false,
      isUntraced: !output && !reader,
    });
  }
  return duties;
}

function withBufferRoles(
  { launches }: AcceptedPath,
  launch: PathLaunch,
  written: Written,
  duties: ReadonlyMap<string, Duty>,
): ContractJson {
  const buffers = Object.entries(launch.contract.buffers ?? {}).map(([name, buffer]) => {
    const { isFresh = false, storage = -1 } = launch.tensors[name] ?? {};
    const isEmpty = isFresh && !launches.some((earlier) => earlier.step < launch.step && written(earlier, storage));
    return [name, { ...buffer, ...(isEmpty && { empty: true }), ...(duties.has(name) && { output: true }) }] as const;
  });
  return { ...launch.contract, buffers: Object.fromEntries(buffers) };
}

/** PyTorch itself refuses to write to a tensor whose elements overlap. */
function withoutOverlap({ path, layout }: FoundPath, launch: PathLaunch, written: Written): string[] {
  const input = layout?.how === 'strided' ? path.inputs[layout.tensors[0] ?? ''] : undefined;
  if (!input || !written(launch, input.storage)) return [];
  const { shape, strides } = input;
  return strides.map(
    (stride, dim) => `${stride} >= ${dim + 1 < shape.length ? `(${shape[dim + 1]}) * (${strides[dim + 1]})` : 1}`,
  );
}
