import type { Op } from '../../input/ir/model.js';
import { Refusal, type Place } from '../../support/errors.js';

export type FaultKind = 'out-of-bounds' | 'assertion' | 'assumption' | 'unsupported' | 'budget';

/** The kernel cannot go on under this launch. */
export class KernelFault extends Refusal {
  override readonly name = 'KernelFault';

  constructor(
    readonly kind: FaultKind,
    reason: string,
    place?: Place,
  ) {
    super(reason, place);
  }
}

export function unsupported(op: Op, detail?: string): never {
  throw new KernelFault('unsupported', `cannot interpret ${op.name}${detail ? ` ${detail}` : ''}`, op.place);
}
