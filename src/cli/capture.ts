import { capture } from '../commands/capture/capture.js';
import { signalPython } from '../commands/capture/python.js';
import { InputError } from '../support/errors.js';
import { passingSignalsOn } from './lifetime.js';
import { count, remark } from './terminal.js';

const INTERRUPTED = 130;

export async function captureScript(script: string, args: string[], flags: { output?: string }): Promise<number> {
  const { output = 'captured' } = flags;
  const { kernels, launches, status } = await passingSignalsOn(signalPython, () => capture(script, output, args));
  if (kernels > 0) {
    remark(`saved ${count(kernels, 'kernel')} and ${count(launches, 'contract')}. Next: strideproof audit ${output}`);
  }
  // The script's own status could be mistaken for a finding, or for a bug of ours.
  if (status !== 0) return status === INTERRUPTED ? INTERRUPTED : 2;
  if (kernels === 0) throw new InputError('the script ran to its end, but launched no Triton kernel', { file: script });
  return 0;
}
