import type { Cpu } from '../compile/tuned/cpu.js';
import { emitTuned, type Program } from '../compile/tuned/tuned.js';
import { allOps, type Func } from '../input/ir/model.js';
import { kernelsOf, parseModules } from '../input/ir/parse.js';
import { prepareKernel } from '../input/prepare/kernel.js';
import { InputError, UserError, type Place } from '../support/errors.js';

/** What the Triton back end asks for each kernel. */
export interface ProgramRequest {
  readonly ttir: string;
  readonly cpu: Cpu;
  /** Whether the code may rely on buffers that do not overlap, which each launch then checks. */
  readonly apart: boolean;
  /** Whether to give the output of `compile --verify` in place of tuned code. */
  readonly verify: boolean;
}

export type ProgramAnswer =
  | { readonly kind: 'program'; readonly program: Program }
  /** The place is in the kernel's Python, where the TTIR records that. */
  | { readonly kind: 'refusal'; readonly reason: string; readonly place?: Place };

const FILE = 'kernel.ttir';

export async function compileProgram({ ttir, cpu, apart, verify }: ProgramRequest): Promise<ProgramAnswer> {
  let functions: readonly Func[] = [];
  try {
    const [module] = parseModules(ttir, FILE);
    functions = module!.functions;
    const [func, another] = kernelsOf(module!);
    if (another) throw new InputError('the TTIR holds more than one kernel');
    if (!verify) return { kind: 'program', program: emitTuned(prepareKernel(module!, func!), cpu, apart) };
    // The rules and the solver are loaded only for this.
    const { verifiedProgram } = await import('./verified-program.js');
    return { kind: 'program', program: await verifiedProgram({ text: ttir, file: FILE }, func!) };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const op = allOps(functions.flatMap(({ blocks }) => blocks)).find(({ place }) => place.line === error.place?.line);
    return { kind: 'refusal', reason: op ? error.reason : error.message, place: op?.source() };
  }
}
