import type { AuditOptions, CompileOptions, FactsOptions, Source } from '../commands/options.js';
import type { EngineName } from '../derive/datalog/engine.js';

export type Log = (line: string) => void;

/** What a worker can do. Each task loads only the stages that it needs. */
export const TASKS = {
  audit: async ({ source, options }: { source: Source; options: AuditOptions }) =>
    (await import('../commands/audit.js')).auditSource(source, options),
  compile: async ({ source, options }: { source: Source; options: CompileOptions }) =>
    (await import('../commands/compile.js')).compileSource(source, options),
  facts: async ({ source, options }: { source: Source; options: FactsOptions }) =>
    (await import('../commands/facts.js')).factsOfSource(source, options),
  factFiles: async ({ source }: { source: Source }) => (await import('../commands/facts.js')).factFilesOfSource(source),
  run: async (request: { source: Source; launch: Source; native?: boolean; engine?: EngineName }, log: Log) => {
    const { source, launch, ...options } = request;
    return (await import('../commands/run.js')).runSource(source, launch, { ...options, log });
  },
  prove: async (_request: object) => (await import('../commands/prove.js')).proveLemmas(),
} satisfies Record<string, (request: never, log: Log) => Promise<unknown>>;

export type TaskName = keyof typeof TASKS;
export type Request<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type Reply<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
