// A variant is one TTIR of a kernel, with a contract for all the calls that launch it on one path.
import type { ContractJson } from '../../input/contract/contract.js';
import { shortPlace } from '../../report/phrases.js';
import type { KernelReport } from '../../report/report.js';
import type { AuditOptions } from '../options.js';
import { fitsInMemory, symbolsIn } from './conditions.js';
import type { FoundPath } from './explore.js';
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
}

/** In accesses, which is roughly what an audit costs. */
const MOST_WORK = 400;
/** Finding a `safeWhen` costs more than the rest of an audit, so only a kernel's first variants get one. */
const MOST_BOUNDED = 6;

/** A question that the solver gives up on has used its whole budget, and will do so again in the next variant. */
const WORK_OF_UNKNOWN = 20;

function hardQuestionsIn(report: KernelReport | string): number {
  return typeof report === 'string'
    ? 0
    : report.findings.filter(({ verdict, message }) => verdict === 'unknown' && message.includes('Z3')).length;
}

export class Variants {
  readonly all: Variant[] = [];
  private readonly conditionsByKey = new Map<string, ReadonlySet<string>[]>();
  private work = 0;
  /** The kernels of which some autotune config was left out. */
  readonly cutShort = new Set<string>();

  constructor(
    private readonly services: Services,
    private readonly options: CheckOptions,
  ) {}

  hasRoom = (): boolean => this.work < MOST_WORK * this.options.effort;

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
      const mentioned = new Set(symbolsIn(JSON.stringify(own)));
      // The strides of a tensor that the wrapper has copied are nothing to the kernel.
      const matters = (text: string): boolean =>
        symbolsIn(text).every((name) => !name.includes('.stride.') || mentioned.has(name));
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
      const kernel = kernelOf(services, launch.kernel);
      if (!isFirstConfig && !this.hasRoom()) {
        this.cutShort.add(kernel.name);
        continue;
      }
      const namesakes = this.all.filter((other) => kernelOf(services, other.launch.kernel).name === kernel.name);
      const [forerunner] = namesakes;
      this.work += 2 + (kernel.ttir.match(/tt\.(?:load|store|atomic_|descriptor_)/g)?.length ?? 0);
      this.work += forerunner ? WORK_OF_UNKNOWN * hardQuestionsIn(await forerunner.report) : 0;
      const seeksBounds = namesakes.length < MOST_BOUNDED * options.effort;
      this.all.push({
        ...found,
        launch,
        contract,
        duties,
        report: auditVariant(services, launch.kernel, contract, options.checks, {
          seeksBounds,
          modest: modestSizes(contract),
        }),
      });
      isNew = true;
    }
    return isNew;
  };

  private isCovered(key: string, conditions: readonly string[]): boolean {
    const earlier = this.conditionsByKey.get(key) ?? [];
    if (earlier.some((weaker) => [...weaker].every((condition) => conditions.includes(condition)))) return true;
    this.conditionsByKey.set(key, [...earlier, new Set(conditions)]);
    return false;
  }
}

/** That no tensor spans more than 2^30 elements, and that no size beside a 0 is larger. */
function modestSizes({ buffers = {}, symbols = [] }: ContractJson): string[] {
  const spans = Object.values(buffers).map(({ size, shape = [], strides = [] }) =>
    String(size ?? shape.map((length, dim) => `(${length}) * max(${strides[dim]}, 1)`).join(' + ')),
  );
  const named = new Set(spans.flatMap(symbolsIn));
  const others = symbols.filter((name) => name.includes('.size.') && !named.has(name));
  return [...new Set([...spans.filter((span) => symbolsIn(span).length > 0), ...others])].map(
    (span) => `${span} <= ${2 ** 30}`,
  );
}

export function auditVariant(
  services: Services,
  kernel: string,
  contract: ContractJson,
  checks: CheckOptions['checks'],
  { seeksBounds = true, modest }: Pick<AuditOptions, 'seeksBounds' | 'modest'> = {},
): Promise<KernelReport | string> {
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
    const reader = launches.find(
      (later) =>
        later.step > launch.step &&
        !written(later, storage) &&
        Object.values(later.tensors).some((one) => one.storage === storage),
    );
    const use =
      output ??
      (reader && {
        step: reader.step - 1,
        how: `read by the launch at ${shortPlace({ line: 0, source: reader.place })}`,
      });
    if (!use) continue;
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
