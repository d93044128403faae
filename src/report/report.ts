import type { BareFinding } from '../audit/finding.js';
import type { Call, Counterexample } from '../audit/witness/counterexample.js';
import type { Lowering } from '../compile/plan/plan.js';
import type { Description } from '../derive/analysis/describe.js';

export type Severity = 'error' | 'warning' | 'note' | 'none';

export interface Finding extends BareFinding {
  severity: Severity;
  /** Why it has no severity: the reason in a comment on its line, or that it is in the baseline. */
  accepted?: string;
  /** In a report of `check`: the script's own run has the fault. */
  isInRun?: boolean;
  /** How many variants and launches have it. */
  occurrences?: number;
  /** As `safeWhen`, but proved only for one of the kernel's variants. */
  safeInVariant?: string[];
}

/** Which inputs `check` has covered for a kernel. */
export interface Scope {
  /** The run's own call of each function that was run again on symbolic shapes. */
  entries: Call[];
  /** How many contracts over those shapes were audited, and how many launches of the run. */
  variants: number;
  launches: number;
  /** Why some launches were only checked as they ran. */
  asRan: string[];
  /** The inputs that no variant covers, in words. */
  unexplored: string[];
}

export interface AccessReport {
  line: number;
  op: string;
  lowering: Lowering;
  /** Whether a side condition is tested at run time, with an exact access as the other branch. */
  guarded: boolean;
  source?: string;
}

/** An access that `--strict` or the policy does not allow. */
export interface AccessRefusal {
  kernel: string;
  line: number;
  op: string;
  source?: string;
  message: string;
  counterexample?: Counterexample;
}

export interface KernelReport {
  file: string;
  name: string;
  /** The contract's file, or the flag that gave its first part. Left out where the user gave no contract. */
  contract?: string;
  assumptions: string[];
  accesses: AccessReport[];
  findings: Finding[];
  scope?: Scope;
}

export interface Report {
  version: 1;
  kernels: KernelReport[];
}

/** One step of a derivation. A step that was already shown has no premises, and `repeated` set. */
export interface DerivationStep {
  /** The tuple, in Soufflé's spelling. */
  fact: string;
  /** Left out for a fact that was read from the kernel. */
  rule?: { name: string; place: string; sentence: string; lemma?: string };
  premises: DerivationStep[];
  /** The negated premises. */
  absent?: string[];
  repeated?: true;
}

/** What the rules derive for one value. Expressions are text over the kernel's value names. */
export interface ValueFacts extends Description {
  name: string;
  type: string;
  line: number;
  source?: string;
  why?: DerivationStep[];
}

export interface KernelFacts {
  file: string;
  name: string;
  values: ValueFacts[];
}

export interface FactsReport {
  version: 1;
  kernels: KernelFacts[];
}

export interface LemmaResult {
  /** The file's name in `proofs/`, without `.smt2`. */
  name: string;
  statement: string;
  /** `vacuous`: its premises cannot be met. `missing`: a rule names it, but there is no such file. */
  verdict: 'proved' | 'refuted' | 'unknown' | 'vacuous' | 'missing';
}
