// The library. Everything exported here keeps working in later releases, so it exports little.
import type { Check, CheckGroup, ModelVersion } from './audit/finding.js';
import { auditSource } from './commands/audit.js';
import { compileSource } from './commands/compile.js';
import { factsOfSource } from './commands/facts.js';
import type { KernelOptions, Source } from './commands/options.js';
import { proveLemmas } from './commands/prove.js';
import { runSource } from './commands/run.js';
import { jsonNumber, type ContractJson } from './input/contract/contract.js';
import type { AccessRefusal, AccessReport, FactsReport, LemmaResult, Report } from './report/report.js';
import { Refusal } from './support/errors.js';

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
}

export interface FactsOptions extends SourceOptions {
  value?: string;
  why?: boolean;
}

export interface RunOptions extends SourceOptions {
  native?: boolean;
  /** Gets what the kernel prints, and warnings. */
  log?: (line: string) => void;
}

/** `strict` or the policy does not allow some accesses. */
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
  const { checks, model } = options;
  return {
    version: 1,
    kernels: await auditSource(sourceOf(ttir, options), { ...kernelOptions(options), checks, model }),
  };
}

export async function compile(
  ttir: string,
  options: CompileOptions = {},
): Promise<{ mlir: string; kernels: { name: string; accesses: AccessReport[] }[] }> {
  const source = sourceOf(ttir, options);
  const { mlir, kernels, refusals } = await compileSource(source, {
    ...kernelOptions(options),
    strict: options.strict,
  });
  if (mlir === undefined) throw new AccessesRefused(refusals, source.file);
  return { mlir, kernels };
}

export async function facts(ttir: string, options: FactsOptions = {}): Promise<FactsReport> {
  return { version: 1, kernels: await factsOfSource(sourceOf(ttir, options), options) };
}

/** An integer that a double cannot hold, and a float that is not finite, is a string. */
export async function run(
  ttir: string,
  launch: ContractJson,
  options: RunOptions = {},
): Promise<{ buffers: Record<string, (number | string)[]> }> {
  return { buffers: await runSource(sourceOf(ttir, options), jsonSource(launch, 'launch'), options) };
}

export function prove(): Promise<LemmaResult[]> {
  return proveLemmas();
}

function sourceOf(text: string, { file = '<ttir>' }: SourceOptions): Source {
  return { text, file };
}

function jsonSource(value: object, name: string): Source {
  const spell = (_key: string, part: unknown): unknown =>
    typeof part === 'bigint' || typeof part === 'number' ? jsonNumber(part) : part;
  return { text: JSON.stringify(value, spell, 1), file: `<${name}>` };
}

function kernelOptions({ contract, policy, engine }: ContractOptions): KernelOptions {
  return {
    contract: contract && jsonSource(contract, 'contract'),
    policy: policy && jsonSource(policy, 'policy'),
    engine,
  };
}
