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
