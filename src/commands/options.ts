import type { Check, CheckGroup, ModelVersion } from '../audit/finding.js';
import type { EngineName } from '../derive/datalog/engine.js';
import type { ContractFlags } from '../input/contract/read.js';

/** A file's decoded text, and its name for reports and errors. */
export interface Source {
  readonly text: string;
  readonly file: string;
}

/** Options are plain data, so that they can go to a worker and into a cache key. */
export interface KernelOptions {
  /** The flags override the file, and add to its assumptions. */
  readonly contract?: Source;
  readonly flags?: ContractFlags;
  readonly policy?: Source;
  readonly engine?: EngineName;
}

export interface AuditOptions extends KernelOptions {
  readonly checks?: readonly (CheckGroup | Check)[];
  readonly model?: ModelVersion;
  /** For `check`: a contract that no launch meets has no findings, and the lowerings are not planned. */
  readonly isVariant?: boolean;
  /** If the kernel can overflow, the other checks are narrowed to these conditions. */
  readonly modest?: readonly string[];
  /** False where only the verdicts matter, and no `safeWhen`. */
  readonly seeksBounds?: boolean;
}

export interface CompileOptions extends KernelOptions {
  readonly strict?: boolean;
  readonly plain?: boolean;
  readonly verify?: boolean;
}

export interface FactsOptions {
  /** With or without the `%`. */
  readonly value?: string;
  readonly why?: boolean;
  readonly engine?: EngineName;
}

export interface RunOptions {
  readonly native?: boolean;
  readonly engine?: EngineName;
  /** The buffers to list. Default: all. */
  readonly only?: readonly string[];
  /** The interpreter's limit. */
  readonly maxSteps?: number;
  /** The limit of compiled code, in processor time. */
  readonly maxSeconds?: number;
}

/** Either ends an endless kernel in about ten seconds. */
export const DEFAULT_LIMITS = { maxSteps: 100_000_000, maxSeconds: 10 } as const;
