const SIGNALS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 } as const;

/** Gives a signal to another process, and says whether there is one. */
type Relay = (signal: NodeJS.Signals) => boolean;

let relay: Relay | undefined;
let passedOn: keyof typeof SIGNALS | undefined;

function exitBy(signal: keyof typeof SIGNALS): void {
  if (!passedOn && relay?.(signal)) passedOn = signal;
  else process.exit(SIGNALS[signal]);
}

/** For work that waits for a process in another group. The first signal goes there, and ends us once the work has ended. */
export async function passingSignalsOn<T>(to: Relay, work: () => Promise<T>): Promise<T> {
  const suspend = (): void => {
    to('SIGSTOP');
    process.kill(process.pid, 'SIGSTOP');
    to('SIGCONT');
  };
  relay = to;
  process.on('SIGTSTP', suspend);
  try {
    return await work();
  } finally {
    relay = undefined;
    process.off('SIGTSTP', suspend);
    if (passedOn) exitBy(passedOn);
  }
}

/** Cleaning up is left to listeners of `exit`. They run at once, because the main thread does no long work. */
export function exitOnSignals(): void {
  for (const signal of Object.keys(SIGNALS)) process.on(signal, exitBy);
}

/** A pipe or a device can block the main thread for ever. Meanwhile a signal must end the process by itself. */
export function whileBlocked<T>(work: () => T): T {
  for (const signal of Object.keys(SIGNALS)) process.off(signal, exitBy);
  try {
    return work();
  } finally {
    exitOnSignals();
  }
}

/** Idle workers and Z3's threads would keep the process alive, and a bare exit would cut off what a pipe has not taken. */
export async function exitWhenFlushed(status: number): Promise<never> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  }
  process.exit(status);
}
