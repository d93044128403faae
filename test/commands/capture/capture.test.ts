import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { capture } from '../../../src/commands/capture/capture.js';
import { InputError } from '../../../src/support/errors.js';
import { noMlir, noTriton, python, root } from '../../support/environment.js';

const scratch = mkdtempSync(join(tmpdir(), 'strideproof-capture-'));
const script = (name) => join(root, 'test/commands/capture/scripts', name);
const contractIn = (folder, name) => JSON.parse(readFileSync(join(folder, `${name}.contract.json`), 'utf8'));
const withoutTriton = noTriton();

afterAll(() => rmSync(scratch, { recursive: true }));
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

async function expectRefusal(result, message) {
  await expect(result).rejects.toThrow(InputError);
  await expect(result).rejects.toThrow(message);
}

describe('capture refuses', () => {
  it('a script that is missing or a folder', async () => {
    await expectRefusal(capture(script('absent.py'), scratch, []), /absent\.py: no such script/);
    await expectRefusal(capture(scratch, scratch, []), /not a file/);
  });

  it('an output folder that is a file', async () => {
    await expectRefusal(capture(script('stops.py'), script('stops.py'), []), /cannot write to this folder/);
  });

  it('a time limit that is no number', async () => {
    vi.stubEnv('STRIDEPROOF_INTERPRET_SECONDS', 'long');
    await expectRefusal(capture(script('stops.py'), scratch, []), /number of seconds/);
  });

  it('to run without Python', async () => {
    vi.stubEnv('STRIDEPROOF_PYTHON', join(scratch, 'absent'));
    await expectRefusal(capture(script('stops.py'), scratch, []), /which STRIDEPROOF_PYTHON names/);
    vi.stubEnv('STRIDEPROOF_PYTHON', undefined);
    vi.stubEnv('PATH', scratch);
    await expectRefusal(capture(script('stops.py'), scratch, []), /neither python3 nor python/);
  });

  it.skipIf(withoutTriton).each([
    ['missing', `raise ModuleNotFoundError("No module named 'triton'")`, /No module named 'triton'.*pip install/],
    ['old', '__version__ = "2.3.1"', /needs Triton 3\.2 or later.*2\.3\.1/],
  ])('a Python whose Triton is %s', async (name, source, message) => {
    const shadow = join(scratch, name);
    mkdirSync(shadow);
    writeFileSync(join(shadow, 'triton.py'), source);
    vi.stubEnv('PYTHONPATH', shadow);
    await expectRefusal(capture(script('stops.py'), scratch, []), message);
  });
});

describe.skipIf(withoutTriton)('capture of a script written for a GPU', () => {
  const out = join(scratch, 'launches');
  const contract = (name) => contractIn(out, name);
  const filesOf = (kernel) => readdirSync(out).filter((name) => name.split(/[.-]/)[0] === kernel);
  const parameters = (stem) => {
    const header = /tt\.func public .*/.exec(readFileSync(join(out, `${stem}.ttir`), 'utf8'))[0];
    return [...header.matchAll(/%([^\s:]+):/g)].map((match) => match[1]);
  };
  /** Keyed by position, because releases before 3.5 do not name their arguments. */
  const byPosition = (name) => {
    const { args, buffers } = contract(name);
    return parameters(name.split('.')[0]).map((parameter) => args[parameter] ?? buffers[parameter]);
  };
  let result, minor;

  beforeAll(async () => {
    minor = Number(String(spawnSync(python, ['-c', 'import triton; print(triton.__version__)']).stdout).split('.')[1]);
    result = await capture(script('launches.py'), out, ['--size', 'two words']);
  });

  it('runs it to the end, and counts what it saved', () => {
    const files = readdirSync(out);
    const count = (suffix) => files.filter((name) => name.endsWith(suffix)).length;
    expect(result).toEqual({ status: 0, kernels: count('.ttir'), launches: count('.contract.json') });
    expect(result.kernels + result.launches).toBe(files.length);
  });

  it('names exactly the arguments of the TTIR in every contract', () => {
    for (const file of readdirSync(out).filter((name) => name.endsWith('.json'))) {
      const { args, buffers, ...rest } = contract(file.replace('.contract.json', ''));
      expect(Object.keys({ ...args, ...buffers }).sort()).toEqual(parameters(file.split('.')[0]).sort());
      expect(Object.keys(rest)).toEqual(['grid']);
    }
  });

  it('saves each specialisation and launch once, and no empty launch', () => {
    expect(filesOf('scale').sort()).toEqual([
      'scale-2.1.contract.json',
      'scale-2.ttir',
      'scale.1.contract.json',
      'scale.2.contract.json',
      'scale.ttir',
    ]);
  });

  it('sizes a view to the end of its storage, and evaluates a callable grid', () => {
    expect(byPosition('scale.1')).toEqual([{ size: 96 }, { size: 30 }, 30, 3, 2]);
    expect(contract('scale.1').grid).toEqual([2, 1, 1]);
  });

  it('leaves out an argument that was specialised to 1', () => {
    expect(byPosition('scale-2.1')).toEqual([
      { size: 100 },
      { size: 100, alias: { buffer: 'x_ptr', offset: 0 } },
      { size: 30 },
      30,
      0.5,
    ]);
  });

  it('writes as strings the numbers that JSON cannot hold', () => {
    expect(byPosition('scalars.1').slice(1)).toEqual(['9007199254740993', '-inf', 'inf', 'nan', 0]);
  });

  it('saves a warmed-up kernel without a contract', () => {
    expect(filesOf('warmed')).toEqual(['warmed.ttir']);
  });

  it('follows a backward pass', () => {
    expect(byPosition('backward_fill.1')).toEqual([{ size: 4 }]);
  });

  it('gives values once a kernel has written them', () => {
    expect(byPosition('best_row.1')[1]).toEqual({ size: 1 });
    expect(byPosition('pick.1')[1]).toEqual({ size: 1, values: [5, 5] });
  });

  it('lists the indices that a range would misdescribe', () => {
    expect(byPosition('index_tables.1')).toEqual([
      { size: 3, values: [0, 2], data: [2, 0, 1] },
      { size: 3, values: [-100, 3], data: [3, -100, 3] },
      { size: 3, values: [0, 3] },
    ]);
  });

  it('outlives a wild store, and gives no values for what depends on it', () => {
    const far = String(2n ** 58n);
    expect(byPosition('after_crash.1').slice(0, 3)).toEqual([
      { size: 1 },
      { size: 1 },
      { size: 1, values: [far, far] },
    ]);
  });

  it('saves every launch for each config that pruning and static_assert leave, after its hook', () => {
    const launches = filesOf('tuned')
      .filter((name) => name.endsWith('.json'))
      .map((name) => name.replace('.contract.json', ''))
      .map(
        (name) => `n ${byPosition(name)[2]}, block ${byPosition(name)[1].values[0]}, grid ${contract(name).grid[0]}`,
      );
    expect(launches.sort()).toEqual([
      'n 100, block 16, grid 7',
      'n 100, block 32, grid 4',
      'n 50, block 16, grid 4',
      'n 50, block 32, grid 2',
    ]);
  });

  it('flattens tuples', ({ skip }) => {
    skip(minor < 3, 'Triton has tuples from 3.3');
    expect(byPosition('tuples.1')).toEqual([{ size: 640 }, { size: 1 }, 6, 3]);
  });

  it('spreads a descriptor into its buffer, shape and strides', ({ skip }) => {
    skip(minor < 4, 'Triton has host descriptors from 3.4');
    expect(byPosition('described.1')).toEqual([{ size: 640 }, 20, 24, 32, 1, { size: 1 }, 8]);
  });

  it("records a descriptor's NaN padding", ({ skip }) => {
    skip(minor < 6, 'Triton has the padding from 3.6');
    expect(byPosition('described.2')[0]).toEqual({ size: 640, padding: 'nan' });
  });
});

describe.skipIf(withoutTriton)('capture of a script that hangs in a kernel and then fails', () => {
  it("keeps its launches, says so, and replaces an earlier capture's contracts but not the user's", async () => {
    const out = join(scratch, 'stops');
    mkdirSync(out);
    for (const name of ['spin.7.contract.json', 'spin.contract.json']) writeFileSync(join(out, name), '{}');
    vi.stubEnv('STRIDEPROOF_INTERPRET_SECONDS', '0.3');
    const said = vi.spyOn(process.stderr, 'write').mockReturnValue(true);

    expect(await capture(script('stops.py'), relative('.', out), [])).toEqual({ kernels: 1, launches: 2, status: 1 });
    expect(said).toHaveBeenCalledWith(expect.stringMatching(/status 1; what was captured until then is kept/));
    expect(readdirSync(out).sort()).toEqual([
      'spin.1.contract.json',
      'spin.2.contract.json',
      'spin.contract.json',
      'spin.ttir',
    ]);
    expect(Object.values(contractIn(out, 'spin.1').buffers)).toEqual([{ size: 1, values: [1, 1] }]);
    expect(Object.values(contractIn(out, 'spin.2').buffers)).toEqual([{ size: 1 }]);
  });
});

describe.skipIf(withoutTriton || noMlir())('capture of a launch that is too long for the interpreter', () => {
  it('computes its outputs as compiled code, in a child process', async () => {
    const out = join(scratch, 'long');
    vi.stubEnv('TRITON_CACHE_DIR', join(scratch, 'cache'));
    expect(await capture(script('long.py'), out, [])).toEqual({ kernels: 1, launches: 3, status: 0 });
    expect(Object.values(contractIn(out, 'count.2').buffers)[0].values).toEqual([1, 200_000]);
  });
});
