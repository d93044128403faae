import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { ifPossible } from '../../support/system-errors.js';

/** Kills the group whose id is its first line, if its input ends before a second line: as it does when we die. */
const GUARD = 'read -r group && { read -r released || kill -s KILL -- "-$group"; }';

/** Windows has no groups. There, Node's children end with it. */
const HAS_GROUPS = process.platform !== 'win32';

/** A program and the processes that it starts. They do not outlive this process, even if that is killed. */
export class ProcessGroup {
  readonly leader: ChildProcess;
  private readonly guard?: ChildProcess;

  constructor(command: string, args: readonly string[], stdio: StdioOptions) {
    // The guard has a group of its own too, so that it survives a signal to ours.
    if (HAS_GROUPS)
      this.guard = spawn('/bin/sh', ['-c', GUARD], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
    for (const emitter of [this.guard, this.guard?.stdin]) emitter?.on('error', () => undefined);
    this.leader = spawn(command, args, { stdio, detached: HAS_GROUPS });
    if (this.leader.pid !== undefined) this.guard?.stdin?.write(`${this.leader.pid}\n`);
  }

  signal(name: NodeJS.Signals): void {
    const { pid } = this.leader;
    if (pid !== undefined) ifPossible(() => process.kill(HAS_GROUPS ? -pid : pid, name));
  }

  /** Lets go of whatever is left in the group. */
  release(): void {
    this.guard?.stdin?.end(this.leader.pid === undefined ? '' : '\n');
  }
}
