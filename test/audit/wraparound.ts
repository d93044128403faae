import { readCase } from './support.js';

interface Recorded {
  outcome: 'right' | 'wrong' | 'crash' | 'refused';
  reads?: number[];
}

/** What triton-shared's two pipelines did when their output was run. */
export const recordedLaunches: {
  kernel: string;
  case: string;
  args: Record<string, number>;
  reads: number[];
  experimental: Recorded;
  legacy: Recorded;
  overflows?: boolean;
}[] = JSON.parse(readCase('wraparound/launches.json'));

export const wraparoundKernel = (name: string) => readCase(`wraparound/${name}.mlir`);

/** Each kernel loads one block and stores it to a plain one, so the load decides. */
export const agreementOfLoad = (findings) =>
  findings.find(({ check, op }) => check === 'triton-shared-agrees' && op === 'tt.load');
