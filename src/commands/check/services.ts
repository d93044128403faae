import type { ContractJson } from '../../input/contract/contract.js';
import { unreachable } from '../../support/errors.js';
import type { VariantReport } from '../audit.js';
import type { AuditOptions, Source } from '../options.js';
import type { Claims } from './claims.js';
import type { CompiledKernel, WrittenBy } from './protocol.js';
import type { ElementUse, PointAnswer, PointRequest } from './questions.js';

/** What `check` needs done, which the command line does in workers and keeps in its cache. */
export interface Services {
  readonly wrappers: Claims;
  /** Gives why, if the kernel cannot be audited. */
  audit(source: Source, options: AuditOptions): Promise<VariantReport | string>;
  findPoints(requests: readonly PointRequest[]): Promise<PointAnswer[]>;
  readonly writtenBy: WrittenBy;
  useOfElement(source: Source, contract: Source, buffer: string, index: string): Promise<ElementUse>;
}

export interface CheckOptions {
  /** The script or module, as the user named it. */
  readonly target: string;
  readonly checks: NonNullable<AuditOptions['checks']>;
  /** The most bytes that one call's tensors may take. */
  readonly memory: bigint;
  /** A factor on the work that goes into each entry's paths. */
  readonly effort: number;
  readonly isAsRun: boolean;
  readonly policy?: Source;
  /** The recording holds only one shard's wrappers. */
  readonly isShard: boolean;
}

export const sourceOfKernel = ({ name, ttir }: CompiledKernel): Source => ({ text: ttir, file: `${name}.ttir` });
export const sourceOfContract = (contract: ContractJson): Source => ({
  text: JSON.stringify(contract),
  file: 'the wrapper',
});

export function kernelOf({ wrappers }: Services, id: string): CompiledKernel {
  return wrappers.kernel(id) ?? unreachable(`the kernel ${id} was never sent`);
}
