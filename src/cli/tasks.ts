import type { PointRequest } from '../commands/check/questions.js';
import type {
  AuditOptions,
  CompileOptions,
  FactsOptions,
  KernelOptions,
  RunOptions,
  Source,
} from '../commands/options.js';

export type Log = (line: string) => void;

/** What is left to print of the last run. It can be gigabytes long, so it is made only as fast as it is asked for. */
let unread: Iterator<string, undefined> | undefined;

/** What a worker can do. Each task loads only the stages that it needs. */
export const TASKS = {
  audit: async ({ source, options }: { source: Source; options: AuditOptions }) =>
    (await import('../commands/audit.js')).auditSource(source, options),
  compile: async ({ source, options }: { source: Source; options: CompileOptions }) =>
    (await import('../commands/compile.js')).compileSource(source, options),
  verify: async ({ source, lowered, options }: { source: Source; lowered: Source; options: KernelOptions }) =>
    (await import('../commands/verify.js')).verifySource(source, lowered, options),
  facts: async ({ source, options }: { source: Source; options: FactsOptions }) =>
    (await import('../commands/facts.js')).factsOfSource(source, options),
  factFiles: async ({ source }: { source: Source }) => (await import('../commands/facts.js')).factFilesOfSource(source),
  run: async ({ source, launch, options }: { source: Source; launch: Source; options: RunOptions }, log: Log) => {
    const listings = await (await import('../commands/run.js')).listBuffers(source, launch, { ...options, log });
    unread = (await import('./buffers.js')).formatBuffers(listings);
    return unread.next().value;
  },
  readOn: async (_request: object) => unread?.next().value,
  findPoints: async ({ requests }: { requests: readonly PointRequest[] }) =>
    (await import('../commands/check/questions.js')).findPoints(requests),
  writtenBy: async ({ source, options }: { source: Source; options: KernelOptions }) =>
    (await import('../commands/check/questions.js')).writtenBy(source, options),
  useOfElement: async ({
    source,
    options,
    buffer,
    index,
  }: {
    source: Source;
    options: KernelOptions;
    buffer: string;
    index: string;
  }) => (await import('../commands/check/questions.js')).useOfElement(source, options, buffer, index),
  prove: async (_request: object) => (await import('../commands/prove.js')).proveLemmas(),
} satisfies Record<string, (request: never, log: Log) => Promise<unknown>>;

export type TaskName = keyof typeof TASKS;
export type Request<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type Reply<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
