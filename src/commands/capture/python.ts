import { constants } from 'node:os';
import type { Readable, Writable } from 'node:stream';
import { assetPath } from '../../support/assets.js';
import { hasFileSizeCap } from '../../support/caps.js';
import { InputError } from '../../support/errors.js';
import { ProcessGroup } from './process-group.js';

export interface PythonRun {
  /** The command that ran. */
  readonly python: string;
  /** The exit status; 128 plus the signal's number if one ended it. */
  readonly status: number;
  /** The signal that ended it, unless `signalPython` had asked it to end. */
  readonly killedBy?: NodeJS.Signals;
  /** The rest of each line of its standard output that begins with this word. */
  events(kind: string): string[];
}

/** Gets Python's standard output, and a stream to its file descriptor 3. */
type Talk = (replies: Readable, requests: Writable) => void;

/** Whoever talks to Python reads the rest. */
const LONGEST_EVENTS = 65_536;

/** How long a script has for its own cleaning up, once it is asked to end. */
const GRACE_MILLISECONDS = 2000;

/** Each running group, with the timer that kills it once it has been asked to end. */
const running = new Map<ProcessGroup, NodeJS.Timeout | undefined>();

/**
 * Runs the `main` of a module of `python/strideproof` in the user's Python, with our standard input and error.
 * Neither it nor its children outlive this process.
 */
export async function runPython(module: string, args: readonly string[], talk?: Talk): Promise<PythonRun> {
  const chosen = process.env.STRIDEPROOF_PYTHON;
  // Before 3.12.8, Python keeps a .pyc file that was cut short, and then fails on every later import of that module.
  const flags = hasFileSizeCap() ? ['-B'] : [];
  for (const python of chosen ? [chosen] : ['python3', 'python']) {
    const ended = await run(python, [...flags, assetPath('python/strideproof/start.py'), module, ...args], talk);
    if (ended) return ended;
  }
  throw new InputError(
    chosen
      ? `cannot run ${chosen}, which STRIDEPROOF_PYTHON names`
      : `${module} needs Python, and neither python3 nor python is on PATH; set STRIDEPROOF_PYTHON to a Python that has Triton`,
  );
}

/** Python is not in the terminal's process group, so it gets signals only through this. Says whether any is running. */
export function signalPython(signal: NodeJS.Signals): boolean {
  for (const [group, deadline] of running) {
    group.signal(signal);
    if (signal === 'SIGSTOP' || signal === 'SIGCONT' || deadline) continue;
    running.set(
      group,
      setTimeout(() => group.signal('SIGKILL'), GRACE_MILLISECONDS),
    );
  }
  return running.size > 0;
}

/** Resolves to nothing if the command cannot be started. */
async function run(python: string, args: readonly string[], talk?: Talk): Promise<PythonRun | undefined> {
  const group = new ProcessGroup(python, args, ['inherit', 'pipe', 'inherit', ...(talk ? ['pipe' as const] : [])]);
  const { leader } = group;
  running.set(group, undefined);
  let output = '';
  leader.stdout
    ?.setEncoding('utf8')
    .on('data', (text: string) => (output += output.length < LONGEST_EVENTS || !talk ? text : ''));
  if (talk && leader.stdout && leader.pid !== undefined) talk(leader.stdout, leader.stdio[3] as Writable);
  // A script that ends by itself may leave a server running on purpose. One that was ended leaves nothing.
  leader.on('exit', (_code, signal) => {
    if (signal || running.get(group)) group.signal('SIGKILL');
  });
  const hasRun = await new Promise<boolean>((resolve) => {
    leader.on('error', () => resolve(false)).on('close', () => resolve(true));
  });
  const deadline = running.get(group);
  clearTimeout(deadline);
  running.delete(group);
  group.release();
  if (!hasRun) return undefined;

  const { signalCode: signal, exitCode } = leader;
  const lines = output.split(/\r?\n/);
  return {
    python,
    status: signal ? 128 + constants.signals[signal] : (exitCode ?? 1),
    ...(signal && !deadline && { killedBy: signal }),
    events: (kind) => lines.filter((line) => line.startsWith(`${kind} `)).map((line) => line.slice(kind.length + 1)),
  };
}
