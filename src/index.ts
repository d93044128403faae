// The library. Everything exported here keeps working in later releases, so it exports little.
import type { Check, CheckGroup, ModelVersion } from './audit/finding.js';
import { jsonSource, launchSource, loweredSource, readOptions, ttirSource } from './commands/arguments.js';
import { auditSource } from './commands/audit.js';
import { compileSource } from './commands/compile.js';
import { factsOfSource } from './commands/facts.js';
import type { KernelOptions } from './commands/options.js';
import { proveLemmas } from './commands/prove.js';
import { runSource } from './commands/run.js';
import { verifySource } from './commands/verify.js';
import type { ContractJson } from './input/contract/contract.js';
import type { AccessRefusal, AccessReport, FactsReport, LemmaResult, Report } from './report/report.js';
import { Refusal, UserError } from './support/errors.js';
import { asOutOfMemory } from './support/out-of-memory.js';

export type { Check, Verdict } from './audit/finding.js';
export type { ContractJson as Contract } from './input/contract/contract.js';
export type { AccessRefusal, AccessReport, FactsReport, Finding, LemmaResult, Report } from './report/report.js';
export { InputError, Refusal } from './support/errors.js';
export type { Counterexample } from './audit/witness/counterexample.js';

interface SourceOptions {
  /** The name that reports and errors give the text. */
  file?: string;
  engine?: 'embedded' | 'souffle';
}

interface ContractOptions extends SourceOptions {
  contract?: ContractJson;
  /** The contents of a policy file. */
  policy?: object;
}

export interface AuditOptions extends ContractOptions {
  checks?: (CheckGroup | Check)[];
  model?: ModelVersion;
}

export interface CompileOptions extends ContractOptions {
  strict?: boolean;
  plain?: boolean;
  verify?: boolean;
}

export interface VerifyOptions extends ContractOptions {
  /** The name that reports and errors give the lowered code. */
  loweredFile?: string;
}

export interface FactsOptions extends SourceOptions {
  value?: string;
  why?: boolean;
}

export interface RunOptions extends SourceOptions {
  native?: boolean;
  /** Gets what the kernel prints, and warnings. */
  log?: (line: string) => void;
  /** The buffers to return. Default: all. */
  only?: string[];
  /** The interpreter's work limit. Default: 100,000,000. `Infinity` lifts it. */
  maxSteps?: number;
  /** The limit on a native run's processor time. Default: 10. `Infinity` lifts it. */
  maxSeconds?: number;
}

/** `strict` or the policy does not allow some accesses, or `verify` has no proof of them. */
export class AccessesRefused extends Refusal {
  override readonly name = 'AccessesRefused';

  constructor(
    readonly accesses: readonly AccessRefusal[],
    file: string,
  ) {
    super(accesses[0]!.message, { file, line: accesses[0]!.line });
  }
}

export async function audit(ttir: string, options: AuditOptions = {}): Promise<Report> {
  const { file, checks, model, ...rest } = readOptions(options, [
    'file',
    'engine',
    'contract',
    'policy',
    'checks',
    'model',
  ]);
  const auditing = auditSource(ttirSource(ttir, file), { ...kernelOptions(rest), checks, model });
  return { version: 1, kernels: await auditing.catch(explain) };
}

export async function compile(
  ttir: string,
  options: CompileOptions = {},
): Promise<{ mlir: string; kernels: { name: string; accesses: AccessReport[] }[] }> {
  const { file, strict, plain, verify, ...rest } = readOptions(options, [
    'file',
    'engine',
    'contract',
    'policy',
    'strict',
    'plain',
    'verify',
  ]);
  const source = ttirSource(ttir, file);
  const { mlir, kernels, refusals } = await compileSource(source, {
    ...kernelOptions(rest),
    strict,
    plain,
    verify,
  }).catch(explain);
  if (mlir === undefined) throw new AccessesRefused(refusals, source.file);
  return { mlir, kernels };
}

export async function verify(ttir: string, lowered: string, options: VerifyOptions = {}): Promise<Report> {
  const { file, loweredFile, ...rest } = readOptions(options, ['file', 'loweredFile', 'engine', 'contract', 'policy']);
  const verifying = verifySource(ttirSource(ttir, file), loweredSource(lowered, loweredFile), kernelOptions(rest));
  return { version: 1, kernels: await verifying.catch(explain) };
}

export async function facts(ttir: string, options: FactsOptions = {}): Promise<FactsReport> {
  const { file, ...rest } = readOptions(options, ['file', 'engine', 'value', 'why']);
  return { version: 1, kernels: await factsOfSource(ttirSource(ttir, file), rest).catch(explain) };
}

/** An integer that a double cannot hold, and a float that is not finite, is a string. */
export async function run(
  ttir: string,
  launch: ContractJson,
  options: RunOptions = {},
): Promise<{ buffers: Record<string, (number | string)[]> }> {
  const { file, ...rest } = readOptions(options, ['file', 'engine', 'native', 'log', 'only', 'maxSteps', 'maxSeconds']);
  return { buffers: await runSource(ttirSource(ttir, file), launchSource(launch), rest).catch(explain) };
}

export function prove(): Promise<LemmaResult[]> {
  return proveLemmas().catch(explain);
}

/** A failed allocation comes in many forms, and leaves as one. */
function explain(error: unknown): never {
  throw error instanceof UserError ? error : (asOutOfMemory(error) ?? error);
}

function kernelOptions({ contract, policy, engine }: ContractOptions): KernelOptions {
  return {
    contract: contract && jsonSource(contract, 'contract'),
    policy: policy && jsonSource(policy, 'policy'),
    engine,
  };
}
