import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { ifPossible } from './system-errors.js';

/** A limit on memory that someone has set for this process. */
export interface MemoryCap {
  readonly kind: 'address space' | 'data' | 'heap' | 'container';
  readonly bytes: number;
}

/** Only Linux says what its processes' limits and sizes are. */
function ownFigure(file: string, label: string): number | undefined {
  const text = ifPossible(() => readFileSync(`/proc/self/${file}`, 'utf8')) ?? '';
  const digits = new RegExp(`^${label}\\s+(\\d+)`, 'm').exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

const addressSpaceCap = (): number | undefined => ownFigure('limits', 'Max address space');

export const hasFileSizeCap = (): boolean => ownFigure('limits', 'Max file size') !== undefined;

export function addressSpaceLeft(): number {
  return (addressSpaceCap() ?? Infinity) - 1024 * (ownFigure('status', 'VmSize:') ?? 0);
}

export function memoryCaps(): MemoryCap[] {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const heapMebibytes = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  const container = process.constrainedMemory();
  const caps: Partial<MemoryCap>[] = [
    { kind: 'address space', bytes: addressSpaceCap() },
    { kind: 'data', bytes: ownFigure('limits', 'Max data size') },
    { kind: 'heap', bytes: Number(heapMebibytes) * 2 ** 20 },
    { kind: 'container', bytes: container < totalmem() ? container : undefined },
  ];
  return caps.filter((cap): cap is MemoryCap => Boolean(cap.bytes));
}
