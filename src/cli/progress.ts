export interface Progress {
  advance(): void;
  stop(): void;
}

/** A bar on standard error, if that is a terminal and there is more than one thing to wait for. */
export async function startProgress(total: number): Promise<Progress | undefined> {
  if (total < 2 || !process.stderr.isTTY || process.env.TERM === 'dumb') return undefined;
  const { default: bars } = await import('cli-progress');
  // Line wrapping is left alone, so that an interrupted run leaves the terminal as it was.
  const bar = new bars.SingleBar({
    format: '[{bar}] {value}/{total}',
    barsize: 30,
    clearOnComplete: true,
    linewrap: true,
  });
  bar.start(total, 0);
  return { advance: () => bar.increment(), stop: () => bar.stop() };
}

const [SECONDS_ON_TERMINAL, SECONDS_IN_LOG] = [1, 30];

/** Progress where the total grows as the work goes on. A terminal gets one line that changes, and a log a few. */
export class Pulse {
  private readonly isLive = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private readonly timer = setInterval(
    () => this.show(),
    1000 * (this.isLive ? SECONDS_ON_TERMINAL : SECONDS_IN_LOG),
  ).unref();
  private started = 0;
  private done = 0;

  track<T>(work: Promise<T>): Promise<T> {
    this.started++;
    return work.finally(() => this.done++);
  }

  stop(): void {
    clearInterval(this.timer);
    if (this.isLive) process.stderr.write('\r\x1b[K');
  }

  private show(): void {
    const text = `check: ${this.done} of ${this.started} audits so far are done`;
    process.stderr.write(this.isLive ? `\r${text}\x1b[K` : `${text}\n`);
  }
}
