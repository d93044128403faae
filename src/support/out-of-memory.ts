import { memoryCaps, type MemoryCap } from './caps.js';

/** Node's heap, the system's memory, or the fixed memory of an engine in WebAssembly. */
export type MemoryKind = 'heap' | 'system' | 'engine';

/** Neither the input's fault nor a bug: exit status 3. It is no `UserError`, so that no check takes it for an answer. */
export class OutOfMemory extends Error {
  override readonly name = 'OutOfMemory';

  constructor(what: string, kind: MemoryKind = 'system') {
    super(`${what}\n${adviceOn(kind)}`);
  }
}

const SETTINGS: Record<MemoryCap['kind'], string> = {
  'address space': 'ulimit -v',
  data: 'ulimit -d',
  heap: '--max-old-space-size',
  container: "the container's memory limit",
};

/** A sentence for each cap that bears on this kind of memory. */
export function describeCaps(kind: MemoryKind): string[] {
  return memoryCaps()
    .filter((cap) => (cap.kind === 'heap') === (kind === 'heap'))
    .map((cap) => `${SETTINGS[cap.kind]} allows ${Math.round(cap.bytes / 2 ** 20)} MiB: raise it, or lift it.`);
}

const GENERAL_ADVICE: Record<MemoryKind, string> = {
  heap: "Raise Node's limit with NODE_OPTIONS=--max-old-space-size=MEBIBYTES, or give a smaller input.",
  system: 'Free some memory, work on fewer files at a time (--jobs), or give a smaller input.',
  engine: 'That memory cannot grow. Give a smaller kernel, or ask for fewer checks.',
};

function adviceOn(kind: MemoryKind): string {
  return (kind !== 'engine' && describeCaps(kind).join('\n')) || GENERAL_ADVICE[kind];
}

/** How V8, Emscripten, C++, the dynamic loader and Python say that an allocation failed. */
const SYMPTOMS: readonly (readonly [MemoryKind, RegExp])[] = [
  ['heap', /(?:JavaScript|JS) heap out of memory/],
  ['engine', /Cannot enlarge memory arrays|Aborted\(OOM\)/],
  ['system', /out of memory|(?:could not|cannot) allocate (?:\w+ )?memory|allocation failed|process OOM|bad_alloc/i],
  ['system', /failed to map segment|\bMemoryError\b|\bENOMEM\b/],
];

/** Which memory ran out, if a message or a program's last words say that any did. */
export function shortageIn(text: string): MemoryKind | undefined {
  return SYMPTOMS.find(([, symptom]) => symptom.test(text))?.[0];
}

const RAN_OUT: Record<MemoryKind, string> = {
  heap: "Node's heap is full",
  system: 'the system gave no more memory',
  engine: 'an engine has used all the memory that WebAssembly gives it',
};

export const ranOutOf = (kind: MemoryKind): OutOfMemory => new OutOfMemory(RAN_OUT[kind], kind);

/** Looks at an exception that nothing expected. */
export function asOutOfMemory(error: unknown): OutOfMemory | undefined {
  if (error instanceof OutOfMemory) return error;
  const kind = error instanceof Error ? shortageIn(error.message) : undefined;
  return kind && ranOutOf(kind);
}

export interface Ending {
  readonly signal?: string | null;
  readonly stderr: string;
}

/** Looks at how another process failed. */
export function starvation(name: string, { signal, stderr }: Ending): OutOfMemory | undefined {
  if (signal === 'SIGKILL') return new OutOfMemory(`${name} was killed, as the system does when its memory runs out`);
  const kind = shortageIn(stderr);
  return kind && new OutOfMemory(`${name} stopped, because ${RAN_OUT[kind]}`, kind);
}
