import { join } from 'node:path';
import { requireScript, requireTimeLimit } from '../commands/capture/capture.js';
import { checkRecording, type Checked } from '../commands/check/check.js';
import { Claims } from '../commands/check/claims.js';
import { connect, type Ending } from '../commands/check/processes.js';
import type { WrittenBy } from '../commands/check/protocol.js';
import { sourceOfKernel, type CheckOptions, type Services } from '../commands/check/services.js';
import { loadPolicy } from '../report/policy.js';
import { InputError } from '../support/errors.js';
import { prepareAcceptance, type AcceptanceFlags } from './acceptance.js';
import { Batch, type BatchFlags } from './batch.js';
import { INTERRUPTED, withOwnPython, withPytest, type Script, type Work } from './check-python.js';
import type { Shard } from './discover.js';
import type { Failure } from './failure.js';
import { readArgument } from './input.js';
import { formatJson } from './json.js';
import { isStandardOutput, requireOutputFile, writeOutput, writeOutputs } from './output.js';
import { Pulse } from './progress.js';
import { render, type ReportFlags } from './render.js';
import { print, remark } from './terminal.js';

interface CheckFlags extends BatchFlags, ReportFlags, AcceptanceFlags {
  readonly module?: string;
  readonly asRun?: boolean;
  readonly memory: bigint;
  readonly effort: number;
  readonly save?: string;
  readonly checks?: CheckOptions['checks'];
  readonly policy?: string;
  readonly shard?: Shard;
  /** The descriptor of a socket to the pytest that started us. */
  readonly attach?: number;
}

type Crash = [failure: Failure, input?: string];

/** What there is to tell, once Python is no longer needed. */
interface Outcome extends Checked {
  readonly ending: Ending;
  /** How many processes gave no recording, and how many launches the others made, in all shards. */
  readonly gone: number;
  readonly total: number;
  /** Ctrl-C ends our workers too, so their failures are told only if the check goes on to its end. */
  readonly crashes: readonly Crash[];
}

export async function check(words: string[], flags: CheckFlags): Promise<number> {
  const script = await scriptOf(words, flags);
  requireTimeLimit();
  const policy = await readArgument(flags.policy);
  await loadPolicy(policy);
  requireOutputFile(flags.output);
  const accept = await prepareAcceptance(flags);
  const { memory, effort, checks = ['safety', 'gpu'] } = flags;
  const [isAsRun, isShard] = [flags.asRun === true, (flags.shard?.total ?? 1) > 1];
  const options = { target: script.target, checks, memory, effort, policy, isAsRun, isShard };
  const batch = new Batch(flags, Infinity);
  const writtenBy = writersFrom(batch, flags);
  const work: Work<Outcome> = (replies, requests) =>
    checkWith(connect(replies, requests, writtenBy), batch, writtenBy, options, flags).finally(() => requests.end());
  const outcome = await (flags.attach === undefined
    ? withOwnPython(script, isAsRun, work)
    : withPytest(flags.attach, isAsRun, work));
  if (!outcome) return INTERRUPTED;
  const isWhole =
    outcome.ending.status === 0 &&
    outcome.gone + outcome.failures.size + outcome.crashes.length + outcome.ending.lost.length === 0;
  await tell({ ...outcome, report: await accept(outcome.report, isWhole) }, batch, script.target, flags);
  return batch.status;
}

async function scriptOf(words: string[], { module, attach }: CheckFlags): Promise<Script> {
  if (attach !== undefined) {
    const extra = module === undefined ? words[0] : '-m';
    if (extra !== undefined) throw new InputError(`pytest has the tests to run, so ${extra} is no option of the check`);
    return { kind: 'module', target: 'pytest', args: [] };
  }
  if (module !== undefined) return { kind: 'module', target: module, args: words };
  const [target, ...args] = words;
  if (target === undefined) throw new InputError('give the script that launches the kernels, or a module with -m');
  await requireScript(target);
  return { kind: 'script', target, args };
}

/** Undefined if Python ends without a word. */
async function checkWith(
  ended: Promise<Ending | undefined>,
  batch: Batch,
  writtenBy: WrittenBy,
  options: CheckOptions,
  flags: CheckFlags,
): Promise<Outcome | undefined> {
  // The workers start while the script runs.
  void batch.perform('findPoints', { requests: [] });
  const ending = await ended;
  if (!ending) return undefined;
  const { shard } = flags;
  const claims = new Claims(ending.processes);
  const recording = await claims.recording((position) => !shard || position % shard.total === shard.index - 1);
  const { gone, total } = recording;
  const crashes: Crash[] = [];
  const pulse = new Pulse();
  const services = { wrappers: claims, writtenBy, ...solversOf(batch, crashes, pulse, flags) };
  const checked = await checkRecording(services, recording, options).finally(() => pulse.stop());
  return { ...checked, ending, gone, total, crashes };
}

async function tell(outcome: Outcome, batch: Batch, target: string, flags: CheckFlags): Promise<void> {
  const { report, audited, failures, ending, gone, total, crashes } = outcome;
  const isAttached = flags.attach !== undefined;
  const fail = (reason: string): Promise<void> => batch.fail({ status: 2, reason });
  // pytest tells of its own failures.
  if (ending.status !== 0 && !isAttached) {
    const [what, when] =
      ending.isSuite && ending.status === 1
        ? ['some tests failed', 'the suite launched']
        : [`${target} ended with status ${ending.status}`, 'it launched until then'];
    remark(`check: ${what}${total > 0 ? `; what ${when} is checked` : ''}`);
    batch.worsen(2);
    batch.failures.push({ file: target, reason: what });
  }
  for (const worker of ending.lost) await fail(`pytest's worker ${worker} died, so what it launched is not checked`);
  if (gone > 0) await fail('a Python process ended before it had told its launches, so they are not checked');
  if (total === 0 && !isAttached) {
    if (batch.status > 0) return;
    const ran = ending.isSuite ? 'the tests ran to their end' : 'the script ran to its end';
    throw new InputError(`${ran}, but launched no Triton kernel`, { file: target });
  }
  for (const crash of crashes) await batch.fail(...crash);
  for (const [name, reason] of failures) await fail(`cannot check ${name}: ${reason}`);
  if (flags.save !== undefined) await writeOutputs(savedFiles(flags.save, audited));
  // pytest's summary has the findings, wherever else they go.
  if (isAttached && total === 0) await print('The tests launched no Triton kernel, so nothing was checked.\n');
  else if (isAttached && !isStandardOutput(flags.output))
    await print(await render(report, [], { ...flags, format: 'text', output: undefined }, true));
  if (total > 0 || !isStandardOutput(flags.output))
    await writeOutput(flags.output, await render(report, [], flags, true, batch.failures));
  if (report.kernels.some(({ findings }) => findings.some(({ severity }) => severity === 'error'))) batch.worsen(1);
}

function writersFrom(batch: Batch, { engine }: CheckFlags): WrittenBy {
  const written = new Map<string, Promise<string[]>>();
  return (kernel) => {
    const names =
      written.get(kernel.id) ??
      batch
        .perform('writtenBy', { source: sourceOfKernel(kernel), options: { engine } })
        .then(({ value }) => value ?? []);
    written.set(kernel.id, names);
    return names;
  };
}

function solversOf(
  batch: Batch,
  crashes: Crash[],
  pulse: Pulse,
  { engine }: CheckFlags,
): Omit<Services, 'wrappers' | 'writtenBy'> {
  return {
    async audit(source, options) {
      const { value, failure } = await pulse.track(batch.perform('audit', { source, options: { ...options, engine } }));
      if (failure?.status === 3) crashes.push([failure, source.file]);
      return value?.[0] ?? failure?.reason.split('\n')[0] ?? 'it has no kernel';
    },
    async findPoints(requests) {
      const { value, failure } = await batch.perform('findPoints', { requests });
      if (failure) crashes.push([failure]);
      return value ?? requests.map(() => ({ kind: 'unknown' }));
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
