// A program written against the types of version 1.
import { AccessesRefused, audit, compile, facts, InputError, prove, Refusal, run } from 'strideproof';
import type {
  AccessRefusal,
  AccessReport,
  AuditOptions,
  Check,
  CompileOptions,
  Contract,
  Counterexample,
  FactsOptions,
  FactsReport,
  Finding,
  LemmaResult,
  Report,
  RunOptions,
  Verdict,
} from 'strideproof';

export async function useEverything(ttir: string): Promise<unknown[]> {
  const contract: Contract = {
    args: { n: 1 },
    assume: ['n > 0'],
    grid: ['n', 1],
    buffers: { x: { size: 'n', values: [0, 'n'], data: [1] } },
  };
  const common = { file: 'k.ttir', engine: 'embedded' } as const;
  const auditing: AuditOptions = {
    ...common,
    contract,
    policy: [],
    checks: ['safety', 'single-wrap'],
    model: '2024-01',
  };
  const compiling: CompileOptions = { ...common, contract, policy: [], strict: true };
  const listing: FactsOptions = { ...common, value: '%x', why: true };
  const running: RunOptions = { ...common, native: false, log: (line: string) => void line };

  const report: Report = await audit(ttir, auditing);
  const finding: Finding = report.kernels[0].findings[0];
  const named: [Check, Verdict, string[] | undefined] = [finding.check, finding.verdict, finding.safeWhen];
  const example: Counterexample | undefined = finding.counterexample;
  const buffers: Record<string, (number | string)[]> = (await run(ttir, example?.launch ?? contract, running)).buffers;
  const derived: FactsReport = await facts(ttir, listing);
  const lemmas: LemmaResult[] = await prove();
  try {
    const { mlir, kernels } = await compile(ttir, compiling);
    const accesses: AccessReport[] = kernels[0].accesses;
    return [named, buffers, derived, lemmas, mlir.length, accesses];
  } catch (error) {
    const refused: readonly AccessRefusal[] = error instanceof AccessesRefused ? error.accesses : [];
    return error instanceof InputError || error instanceof Refusal ? [error.reason, error.place?.line, refused] : [];
  }
}
