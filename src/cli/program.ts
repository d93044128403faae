import { Command, CommanderError, Option } from 'commander';
import { MODELS } from '../audit/finding.js';
import { DEFAULT_LIMITS } from '../commands/options.js';
import { plain } from '../report/sanitize.js';
import { collect, once, parseChecks, parseJobs, parseLimit, parseMemory, parseNames, parseShard } from './flags.js';
import { print } from './terminal.js';
import { packageVersion } from './version.js';

const EXIT_STATUS = `
Exit status:
  0  done
  1  an error finding, or a refusal by --strict, the policy or a limit of run
  2  bad input or usage, or a result that cannot be written
  3  a bug in strideproof, or too little memory`;

/** Resolves to the exit status. Each command is loaded only once it is chosen. */
export async function runCommandLine(args: readonly string[]): Promise<number> {
  let status = 0;
  let help = '';
  const action =
    <Args extends unknown[]>(load: () => Promise<(...args: Args) => Promise<number>>) =>
    async (...given: Args): Promise<void> => {
      status = await (await load())(...given);
    };
  const program = new Command('strideproof')
    .description('Audits and compiles the pointer arithmetic of Triton kernels.')
    .version(packageVersion(), '-V, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .helpCommand('help [COMMAND]', 'print the help of a command')
    .configureOutput({ writeOut: (text) => (help += text), outputError: (text, write) => write(plain(text)) })
    .showHelpAfterError('(--help shows the usage)')
    .exitOverride()
    .addHelpText(
      'after',
      examples('check train.py', 'audit kernel.ttir', 'compile kernel.ttir -o kernel.mlir') + `\n${EXIT_STATUS}`,
    );

  defineCheck(program).action(action(async () => (await import('./check.js')).check));
  defineAudit(program).action(action(async () => (await import('./audit.js')).audit));
  defineCompile(program).action(action(async () => (await import('./compile.js')).compile));
  defineVerify(program).action(action(async () => (await import('./verify.js')).verify));
  defineFacts(program).action(action(async () => (await import('./facts.js')).facts));
  defineRun(program).action(action(async () => (await import('./run.js')).run));
  defineProve(program).action(action(async () => (await import('./prove.js')).prove));
  defineCapture(program).action(action(async () => (await import('./capture.js')).captureScript));
  try {
    await program.parseAsync(args, { from: 'user' });
    return status;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (help) await print(help);
    return error.exitCode === 0 ? 0 : 2;
  }
}

function defineCheck(program: Command): Command {
  const command = program
    .command('check')
    .description('run a script with no GPU, and check its kernels for every input that their wrappers accept')
    .usage('[options] <SCRIPT.py | -m MODULE> [-- ARGS...]')
    .argument('[SCRIPT.py...]', 'a script or a file of tests that launches the kernels, and after -- its arguments')
    .option('-m, --module <MODULE>', 'run a module, such as pytest, in place of a script', once)
    .option('--as-run', 'check only the launches that the script made')
    .addOption(
      new Option('--memory <SIZE>', "the most that one call's tensors may take")
        .argParser(parseMemory)
        .default(80n * 10n ** 9n, '80GB'),
    )
    .addOption(
      new Option('--effort <N>', "a factor on how many of each wrapper's paths are explored")
        .argParser(parseJobs)
        .default(1),
    )
    .option('--save <DIR>', 'keep the TTIR and the contracts, for audit', once)
    .option('--checks <ID,...>', 'safety, gpu, lowering, or the ids of checks (default: safety,gpu)', parseChecks)
    .option('--policy <FILE>', 'rules that set severities', once)
    .addOption(choice('--format <FORMAT>', 'the form of the report', ['text', 'json', 'sarif', 'html']))
    .option('-o, --output <FILE>', 'write the report to a file', once);
  return withBaseline(command)
    .optionsGroup('Running:')
    .addOption(engineOption())
    .addOption(jobsOption())
    .addOption(cacheOption())
    .option('--shard <I/N>', 'take only the I-th of every N wrappers', parseShard)
    .addOption(new Option('--attach <FD>', 'for the pytest plug-in').argParser(parseJobs).hideHelp())
    .addHelpText(
      'after',
      examples(
        'check train.py -- --steps 1',
        'check test_kernels.py',
        'check -m pytest -- tests/ -n 4',
        'check train.py --memory 24GB --format sarif -o report.sarif',
      ),
    );
}

function defineAudit(program: Command): Command {
  const command = program
    .command('audit')
    .description('prove or refute that each access is safe, and that triton-shared lowers it correctly')
    .option('--checks <ID,...>', 'lowering, safety, gpu, or the ids of checks (default: lowering,safety)', parseChecks)
    .addOption(choice('--model <VERSION>', 'the triton-shared to compare with', MODELS))
    .addOption(choice('--format <FORMAT>', 'the form of the report', ['text', 'json', 'sarif', 'html']))
    .option('-o, --output <FILE>', 'write the report to a file', once)
    .addHelpText(
      'after',
      examples(
        'audit kernel.ttir',
        "audit kernel.ttir --assume 'M <= 4096' --grid 'cdiv(M, 64)' --size 'x_ptr=M'",
        'audit captured --format sarif -o report.sarif',
      ),
    );
  return withKernelOptions(withBaseline(command));
}

function withBaseline(command: Command): Command {
  return command
    .option('--baseline <FILE>', 'accept the findings that this file lists', once)
    .option('--write-baseline <FILE>', 'list the findings in this file, and accept them', once);
}

function defineCompile(program: Command): Command {
  const command = program
    .command('compile')
    .description('compile to linalg, with a run-time guard wherever a proof is lacking')
    .option('--strict', 'refuse a kernel that needs a run-time guard, and show why')
    .option('--verify', 'prove the output against its kernel, and refuse it without a proof')
    .option('--plain', 'leave out the tricks that suit a CPU, for a back end that tiles and plans memory')
    .option('-o, --output <FILE|DIR>', 'write to a file, or mirror the inputs in a directory', once)
    .addHelpText(
      'after',
      examples(
        'compile kernel.ttir -o kernel.mlir',
        'compile kernel.ttir --contract kernel.contract.json --strict',
        'compile kernels -o compiled',
      ),
    );
  return withKernelOptions(command);
}

function defineVerify(program: Command): Command {
  const command = program
    .command('verify')
    .description("prove or refute that a compiler's linalg does what its kernel does")
    .argument('<KERNEL.ttir>', 'the kernel, or - for standard input')
    .argument('<LOWERED.mlir>', "any compiler's output for it, or - for standard input")
    .addOption(choice('--format <FORMAT>', 'the form of the report', ['text', 'json', 'sarif', 'html']))
    .option('-o, --output <FILE>', 'write the report to a file', once)
    .option('--policy <FILE>', 'rules that set severities', once)
    .addHelpText(
      'after',
      examples('verify kernel.ttir kernel.mlir', "verify kernel.ttir kernel.mlir --assume 'M >= 64'"),
    );
  return withContract(command)
    .optionsGroup('Running:')
    .addOption(engineOption())
    .addOption(jobsOption().hideHelp())
    .addOption(cacheOption());
}

function defineFacts(program: Command): Command {
  const command = program
    .command('facts')
    .description('show the offsets, strides, moduli and masks that the rules derive')
    .argument('<FILE>', 'a TTIR file, or - for standard input')
    .option('--value <%NAME>', 'show only this value', once)
    .option('--why', 'show each derivation, rule by rule')
    .addOption(choice('--format <FORMAT>', 'the form of the facts', ['text', 'json']))
    .option('--dump <DIR>', 'also write the .facts files that Soufflé reads', once)
    .addHelpText('after', examples('facts kernel.ttir --value %offsets --why'));
  return withEngine(command);
}

function defineRun(program: Command): Command {
  const command = program
    .command('run')
    .description('run one launch, and print the final buffers as JSON')
    .argument('<FILE>', 'a TTIR file with one kernel, or - for standard input')
    .requiredOption('--launch <FILE>', 'a contract that fixes every argument, the grid and the buffers', once)
    .option('--native', 'compile and run with MLIR and clang, instead of interpreting')
    .option('--only <NAME,...>', 'print only these buffers', parseNames)
    .option('--max-steps <N|none>', `the interpreter's work limit (default: ${DEFAULT_LIMITS.maxSteps})`, parseLimit)
    .option(
      '--max-seconds <N|none>',
      `a native run's processor time (default: ${DEFAULT_LIMITS.maxSeconds})`,
      parseLimit,
    )
    .addHelpText('after', examples('run kernel.ttir --launch launch.json --native'));
  return withEngine(command);
}

function defineProve(program: Command): Command {
  const command = program
    .command('prove')
    .description('check every lemma that the rules and the lowerings rely on')
    .addHelpText('after', examples('prove'));
  return withEngine(command, { isUsed: false });
}

function defineCapture(program: Command): Command {
  const command = program
    .command('capture')
    .description("run a Python script with no GPU, and save each kernel's TTIR and each launch's contract")
    .usage('[options] <SCRIPT.py> [-- ARGS...]')
    .argument('<SCRIPT.py>', 'the script that launches the kernels')
    .argument('[ARGS...]', "the script's own arguments, after --")
    .option('-o, --output <DIR>', 'where to save them (default: "captured")', once)
    .addHelpText('after', examples('capture train.py -o captured -- --steps 1'));
  return withEngine(command, { isUsed: false });
}

function withContract(command: Command): Command {
  return command
    .optionsGroup('Contract:')
    .option('--contract <FILE>', 'what is known about the launches, as JSON', once)
    .option('--arg <NAME=VALUE>', 'fix an argument (repeatable)', collect)
    .option('--assume <EXPR>', 'a condition on the arguments (repeatable)', collect)
    .option('--grid <EXPR,...>', 'the grid, with up to three axes', once)
    .option('--size <NAME=EXPR>', 'the number of elements in a buffer (repeatable)', collect);
}

function withKernelOptions(command: Command): Command {
  command
    .argument('<PATH...>', 'TTIR files, directories of .ttir and .mlir files, or - for standard input')
    .option('--policy <FILE>', 'rules that set severities and refuse accesses', once);
  return withContract(command)
    .optionsGroup('Running:')
    .addOption(engineOption())
    .addOption(jobsOption())
    .addOption(cacheOption())
    .option('--shard <I/N>', 'take only the I-th of every N files', parseShard);
}

/** Every command accepts these, so that a script can pass the same ones to each. Help lists those with an effect. */
function withEngine(command: Command, { isUsed } = { isUsed: true }): Command {
  return command
    .addOption(engineOption().hideHelp(!isUsed))
    .addOption(jobsOption().hideHelp())
    .addOption(cacheOption().hideHelp());
}

const engineOption = (): Option => choice('--engine <ENGINE>', 'what runs the rules', ['embedded', 'souffle']);
const jobsOption = (): Option => new Option('--jobs <N>', 'files at a time (default: the cores)').argParser(parseJobs);
const cacheOption = (): Option => new Option('--no-cache', 'neither read nor write cached results');

/** The first choice is the default. */
function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices).default(choices[0]);
}

function examples(...lines: string[]): string {
  return `\n${lines.length > 1 ? 'Examples' : 'Example'}:\n${lines.map((line) => `  strideproof ${line}`).join('\n')}`;
}
