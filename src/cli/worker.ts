import workerpool from 'workerpool';
import { failureOf, isDebugging, type Failure, type Result } from './failure.js';
import { TASKS, type TaskName } from './tasks.js';

export type WorkerEvent = { kind: 'log'; line: string } | { kind: 'retired'; failure: Failure };

function emit(event: WorkerEvent): void {
  workerpool.workerEmit(event);
}

/** A bug or a failed allocation may leave an engine's memory in any state, so this worker takes no further file. */
function retire(error: unknown): never {
  emit({ kind: 'retired', failure: { ...failureOf(error), status: 3 } });
  process.exit(3);
}

async function perform(name: TaskName, request: never): Promise<Result<unknown>> {
  const start = process.cpuUsage();
  try {
    return { value: await TASKS[name](request, (line) => emit({ kind: 'log', line })) };
  } catch (error) {
    const failure = failureOf(error);
    return failure.status === 3 ? retire(error) : { failure };
  } finally {
    if (isDebugging()) emit({ kind: 'log', line: `${(process.cpuUsage(start).user / 1e6).toFixed(2)} s: ${name}` });
  }
}

process.on('uncaughtException', retire);
workerpool.worker({ perform });
