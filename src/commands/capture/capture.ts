import { spawn } from 'node:child_process';
import { access, constants, mkdir, stat } from 'node:fs/promises';
import { constants as system } from 'node:os';
import { assetPath } from '../../support/assets.js';
import { InputError } from '../../support/errors.js';

export interface Captured {
  /** How many `.ttir` files were saved. */
  readonly kernels: number;
  /** How many contracts were saved. */
  readonly launches: number;
  /** The script's exit status; 128 plus the signal's number if one ended it. */
  readonly status: number;
}

interface Ended {
  /** The lines that `python/strideproof/capture.py` printed: a kind, a space and a detail. */
  readonly events: readonly string[];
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

  const chosen = process.env.STRIDEPROOF_PYTHON;
  for (const python of chosen ? [chosen] : ['python3', 'python']) {
    const ended = await run(python, [assetPath('python/strideproof/start.py'), 'capture', outDir, script, ...args]);
    if (ended) return summarise(python, script, ended);
  }
  throw new InputError(
    chosen
      ? `cannot run ${chosen}, which STRIDEPROOF_PYTHON names`
      : 'capture needs Python, and neither python3 nor python is on PATH; set STRIDEPROOF_PYTHON to a Python that has Triton',
  );
}

async function requireScript(file: string): Promise<void> {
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

function requireTimeLimit(): void {
  const seconds = process.env.STRIDEPROOF_INTERPRET_SECONDS;
  if (seconds && !/^\d{1,6}(\.\d+)?$/.test(seconds)) {
    throw new InputError(`STRIDEPROOF_INTERPRET_SECONDS must be a number of seconds below 1000000, not "${seconds}"`);
  }
}

/** Resolves to nothing if the command cannot be started. */
function run(command: string, args: readonly string[]): Promise<Ended | undefined> {
  return new Promise((resolve) => {
    const child = spawn(command, args, { stdio: ['inherit', 'pipe', 'inherit'] });
    let output = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => (output += text));
    child.on('error', () => resolve(undefined));
    child.on('close', (code, signal) =>
      resolve({ events: output.split(/\r?\n/), status: signal ? 128 + system.signals[signal] : (code ?? 1) }),
    );
  });
}

function summarise(python: string, script: string, { events, status }: Ended): Captured {
  const details = (kind: string): string[] =>
    events.filter((line) => line.startsWith(`${kind} `)).map((line) => line.slice(kind.length + 1));

  const [missing] = details('missing');
  if (missing !== undefined) {
    throw new InputError(
      `capture needs Triton 3.2 or later, PyTorch and NumPy, which ${python} lacks (${missing}); ` +
        'run `pip install triton torch numpy`, or set STRIDEPROOF_PYTHON to a Python that has them',
    );
  }
  const kernels = details('kernel').length;
  if (status !== 0) {
    const outcome = kernels > 0 ? '; what was captured until then is kept' : ' before it compiled a kernel';
    process.stderr.write(`capture: ${script} ended with status ${status}${outcome}\n`);
  }
  return { kernels, launches: details('launch').length, status };
}
