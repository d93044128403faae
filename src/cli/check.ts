import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { requireScript, requireTimeLimit, requireTriton } from '../commands/capture/capture.js';
import { runPython, signalPython } from '../commands/capture/python.js';
import { checkRecording, type Checked } from '../commands/check/check.js';
import { Wrappers } from '../commands/check/protocol.js';
import type { CheckOptions, Services } from '../commands/check/services.js';
import { loadPolicy } from '../report/policy.js';
import { InputError } from '../support/errors.js';
import { Batch, type BatchFlags } from './batch.js';
import type { Shard } from './discover.js';
import { readArgument } from './input.js';
import { formatJson } from './json.js';
import { passingSignalsOn } from './lifetime.js';
import { requireOutputFile, writeOutput, writeOutputs } from './output.js';
import { render, type ReportFlags } from './render.js';
import { remark } from './terminal.js';

interface CheckFlags extends BatchFlags, ReportFlags {
  readonly module?: string;
  readonly asRun?: boolean;
  readonly memory: bigint;
  readonly effort: number;
  readonly save?: string;
  readonly checks?: CheckOptions['checks'];
  readonly policy?: string;
  readonly shard?: Shard;
}

const INTERRUPTED = 130;

export async function check(words: string[], flags: CheckFlags): Promise<number> {
  const [target, ...args] = flags.module === undefined ? words : [flags.module, ...words];
  if (target === undefined) throw new InputError('give the script that launches the kernels, or a module with -m');
  if (flags.module === undefined) await requireScript(target);
  requireTimeLimit();
  const policy = await readArgument(flags.policy);
  await loadPolicy(policy);
  requireOutputFile(flags.output);
  const { shard, memory, effort, checks = ['safety', 'gpu'] } = flags;
  const isInShard = (position: number): boolean => !shard || position % shard.total === shard.index - 1;
  const options = { target, checks, memory, effort, policy, isInShard, isAsRun: flags.asRun === true };

  let answered: Promise<number | undefined> = Promise.resolve(undefined);
  const talk = (replies: Readable, requests: Writable): void => {
    answered = checkWith(new Wrappers(replies, requests), options, flags);
    answered.catch(() => undefined);
  };
  const pythonArgs = [
    flags.asRun ? 'as-run' : 'general',
    flags.module === undefined ? 'script' : 'module',
    target,
    ...args,
  ];
  const ended = await passingSignalsOn(signalPython, () => runPython('check', pythonArgs, talk));
  requireTriton('check', ended);
  if (ended.status === INTERRUPTED) return INTERRUPTED;
  const status = await answered;
  if (status === undefined)
    throw new InputError(`the script ended its Python with status ${ended.status}, before anything could be checked`, {
      file: target,
    });
  return status;
}

/** Undefined if Python ends without a word. */
async function checkWith(wrappers: Wrappers, options: CheckOptions, flags: CheckFlags): Promise<number | undefined> {
  try {
    const batch = new Batch(flags, Infinity);
    const services = servicesOf(batch, wrappers, flags);
    // The workers start while the script runs.
    void services.findPoints([]);
    const recording = await wrappers.recording();
    if (!recording) return undefined;
    if (recording.status !== 0) {
      remark(
        `check: ${options.target} ended with status ${recording.status}${recording.launches.length > 0 ? '; what it launched until then is checked' : ''}`,
      );
      batch.worsen(2);
    }
    if (recording.launches.length === 0) {
      if (recording.status === 0)
        throw new InputError('the script ran to its end, but launched no Triton kernel', { file: options.target });
      return batch.status;
    }
    const { report, audited, failures } = await checkRecording(services, recording, options);
    wrappers.close();
    for (const [name, reason] of failures) await batch.fail({ status: 2, reason: `cannot check ${name}: ${reason}` });
    if (flags.save !== undefined) await writeOutputs(savedFiles(flags.save, audited));
    await writeOutput(flags.output, await render(report, [], flags, true));
    if (report.kernels.some(({ findings }) => findings.some(({ severity }) => severity === 'error'))) batch.worsen(1);
    return batch.status;
  } finally {
    wrappers.close();
  }
}

function servicesOf(batch: Batch, wrappers: Wrappers, { engine }: CheckFlags): Services {
  const written = new Map<string, Promise<string[]>>();
  return {
    wrappers,
    async audit(source, options) {
      const { value, failure } = await batch.perform('audit', { source, options: { ...options, engine } });
      if (failure?.status === 3) await batch.fail(failure, source.file);
      return value?.[0] ?? failure?.reason.split('\n')[0] ?? 'it has no kernel';
    },
    findPoints: async (requests) =>
      (await batch.unwrap(await batch.perform('findPoints', { requests }))) ??
      requests.map(() => ({ kind: 'unknown' })),
    writtenBy(source) {
      const names =
        written.get(source.text) ??
        batch.perform('writtenBy', { source, options: { engine } }).then(({ value }) => value ?? []);
      written.set(source.text, names);
      return names;
    },
    async useOfElement(source, contract, buffer, index) {
      const { value } = await batch.perform('useOfElement', { source, options: { contract, engine }, buffer, index });
      return value ?? { isNeverWritten: false, isRead: false };
    },
  };
}

/** Named as `capture` names them, so that `audit` finds each kernel's contracts. */
function savedFiles(folder: string, audited: Checked['audited']): Map<string, string> {
  const [files, copies] = [new Map<string, string>(), new Map<string, number>()];
  for (const [{ name, ttir }, contracts] of audited) {
    const copy = (copies.get(name.toLowerCase()) ?? 0) + 1;
    copies.set(name.toLowerCase(), copy);
    const stem = join(folder, name.slice(0, 150) + (copy > 1 ? `-${copy}` : ''));
    files.set(`${stem}.ttir`, ttir);
    contracts.forEach((contract, at) => files.set(`${stem}.${at + 1}.contract.json`, formatJson(contract)));
  }
  return files;
}
