import { access, constants, mkdir, stat } from 'node:fs/promises';
import { InputError } from '../../support/errors.js';
import { describeCaps, OutOfMemory, shortageIn } from '../../support/out-of-memory.js';
import { runPython, type PythonRun } from './python.js';

export interface Captured {
  /** How many `.ttir` files were saved. */
  readonly kernels: number;
  /** How many contracts were saved. */
  readonly launches: number;
  /** The script's exit status; 128 plus the signal's number if one ended it. */
  readonly status: number;
}

/**
 * Runs a script with the user's Python and no GPU, and saves its kernels and launches in `outDir`.
 * What the script prints goes to standard error. A script that fails keeps what it launched until then.
 */
export async function capture(script: string, outDir: string, args: string[]): Promise<Captured> {
  await requireScript(script);
  await requireFolder(outDir);
  requireTimeLimit();
  return summarise(script, await runPython('capture', [outDir, script, ...args]));
}

export async function requireScript(file: string): Promise<void> {
  const found = await stat(file).catch(() => undefined);
  if (!found) throw new InputError('no such script', { file });
  if (!found.isFile())
    throw new InputError('this is not a file; give the Python script that launches the kernels', { file });
}

async function requireFolder(file: string): Promise<void> {
  try {
    await mkdir(file, { recursive: true });
    await access(file, constants.W_OK);
  } catch (error) {
    throw new InputError(`cannot write to this folder (${(error as NodeJS.ErrnoException).code})`, { file });
  }
}

export function requireTimeLimit(): void {
  const seconds = process.env.STRIDEPROOF_INTERPRET_SECONDS;
  if (seconds && !/^\d{1,6}(\.\d+)?$/.test(seconds)) {
    throw new InputError(`STRIDEPROOF_INTERPRET_SECONDS must be a number of seconds below 1000000, not "${seconds}"`);
  }
}

/** `python/strideproof/capture.py` lists the events. */
function summarise(script: string, ended: PythonRun): Captured {
  const { events, status, killedBy } = ended;
  const [unwritable] = events('unwritable');
  if (unwritable !== undefined) throw new InputError(`cannot write ${unwritable}`);
  requireTriton('capture', ended);
  const kernels = events('kernel').length;
  if (status !== 0) {
    const outcome = kernels > 0 ? '; what was captured until then is kept' : ' before it compiled a kernel';
    const causes = killedBy === 'SIGKILL' ? ['It was killed, as the system does when its memory runs out.'] : [];
    const caps = describeCaps('system').map((cap) => `If it ran out of memory, ${cap}`);
    process.stderr.write(
      [`capture: ${script} ended with status ${status}${outcome}`, ...causes, ...caps].join('\n  ') + '\n',
    );
  }
  return { kernels, launches: events('launch').length, status };
}

export function requireTriton(command: string, { python, events }: PythonRun): void {
  const [missing] = events('missing');
  if (missing !== undefined && shortageIn(missing)) {
    throw new OutOfMemory(`${python} has no room for Triton and PyTorch (${missing})`);
  }
  if (missing !== undefined) {
    throw new InputError(
      `${command} needs Triton 3.2 or later, PyTorch and NumPy, which ${python} lacks (${missing}); ` +
        'run `pip install triton torch numpy`, or set STRIDEPROOF_PYTHON to a Python that has them',
    );
  }
}
