#!/usr/bin/env node
import { failureOf } from './failure.js';
import { exitOnSignals, exitWhenFlushed } from './lifetime.js';
import { runCommandLine } from './program.js';
import { reportFailure } from './report-failure.js';

async function fail(error: unknown): Promise<number> {
  const failure = failureOf(error);
  await reportFailure(failure);
  return failure.status;
}

exitOnSignals();
process.on('uncaughtException', (error) => void fail(error).then(exitWhenFlushed));
await exitWhenFlushed(await runCommandLine(process.argv.slice(2)).catch(fail));
