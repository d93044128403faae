import { isDebugging, type Failure } from './failure.js';
import { readSource } from './source-reader.js';
import { hasColor } from './terminal.js';

/** `input` is the file that was being worked on. */
export async function reportFailure({ status, cause, reason, place }: Failure, input?: string): Promise<void> {
  const { formatError } = await import('../report/text.js');
  const view = { color: hasColor(process.stderr), readSource };
  if (status < 3) {
    const context = input !== undefined && place?.file !== input && !reason.includes(input) ? `\nfor ${input}` : '';
    process.stderr.write(formatError({ reason: reason + context, place }, view));
    return;
  }
  const detail = cause || isDebugging() ? reason : `${reason.split('\n')[0]} (STRIDEPROOF_DEBUG=1 shows more)`;
  const subject = input === undefined ? '' : `, on ${input}`;
  process.stderr.write(formatError({ reason: `${cause ?? 'a bug in strideproof'}${subject}: ${detail}` }, view));
}
