// The process that compiles for the Triton back end: a line of JSON in, a line out, until its input closes.
import process from 'node:process';
import { createInterface } from 'node:readline';
import { compileProgram, type ProgramAnswer, type ProgramRequest } from '../commands/backend.js';

function failure(error: unknown): ProgramAnswer {
  return { kind: 'refusal', reason: `a bug in strideproof: ${error instanceof Error ? error.stack : String(error)}` };
}

process.stdout.on('error', () => process.exit(0));
for await (const line of createInterface({ input: process.stdin })) {
  const answer = await compileProgram(JSON.parse(line) as ProgramRequest).catch(failure);
  process.stdout.write(`${JSON.stringify(answer)}\n`);
}
process.exit(0);
