// What a native run cannot show: faults, undefined values and the accesses themselves.
import { describe, expect, test } from 'vitest';
import { faultOf, handWritten } from './support.js';

const PRELUDE = [
  ...[-1, 0, 1, 2, 4].map((value) => `%c${value} = arith.constant ${value} : index`),
  '%zero = arith.constant 0 : i32 %one = arith.constant 1 : i32 %least = arith.constant -2147483648 : i32',
  '%all = memref.cast %p : memref<*xi32> to memref<?xi32>',
  '%temp = memref.alloc() : memref<4xi32>',
  '%junk = memref.load %temp[%c0] : memref<4xi32>',
].join(' ');

const ROW = 'memref<?xi32, strided<[?], offset: ?>>';
const row = (name, offset, size, stride = '%c1') =>
  `%${name} = memref.reinterpret_cast %p to offset: [${offset}], sizes: [${size}], strides: [${stride}] : memref<*xi32> to ${ROW}`;
const keep = (value) => `memref.store ${value}, %all[%c0] : memref<?xi32>`;

/** The first line of the body is line 3. `%p` has 8 elements, and `%n` is -1. */
function run(lines, options = {}, launch = {}) {
  const code = handWritten({ p: '*i32', n: 'i32' }, [PRELUDE, ...lines].join('\n'));
  return code.run({ args: { n: -1 }, buffers: { p: { size: 8, values: [10, 17] } }, ...launch }, options);
}
const contentsOf = ({ memory }) => memory.contents().get('p').map(Number);

test.each([
  ['division', ['%a = arith.remui %one, %zero : i32'], 'k.mlir:3:1: arith.remui divides by zero, in program (0, 0, 0)'],
  ['division', ['%a = arith.divsi %least, %n : i32'], 'divides -2147483648 by -1'],
  [
    'out-of-bounds',
    [row('v', '%c4', '%c4', '%c2'), `linalg.fill ins(%n : i32) outs(%v : ${ROW})`],
    'k.mlir:4:1: linalg.fill is out of bounds: it writes element 8 of p, which has 8 elements',
  ],
  [
    'overrun',
    ['%a = memref.load %temp[%c4] : memref<4xi32>'],
    'reads element 4 of the memref.alloc of line 2, which has 4',
  ],
  ['index', [row('v', '%c0', '%c2'), `%a = memref.load %v[%c2] : ${ROW}`], 'has the index [2] for the sizes [2]'],
  [
    'negative-stride',
    [row('v', '%c4', '%c2', '%c-1'), `%a = memref.load %v[%c1] : ${ROW}`],
    'steps along the negative stride -1',
  ],
  [
    'negative-size',
    [row('v', '%c0', '%c-1'), `memref.copy %v, %v : ${ROW} to ${ROW}`],
    'copies a view of the sizes [-1]',
  ],
  ['negative-size', ['%a = memref.alloc(%c-1) : memref<?xi32>'], 'needs memory of the sizes [-1]'],
  [
    'shape',
    [row('v', '%c1', '%c2'), `%a = memref.cast %v : ${ROW} to memref<2xi32>`],
    'which has sizes [2], strides [1] and offset 1',
  ],
  [
    'undefined-value',
    ['%a = arith.trunci %junk : i32 to i1', 'scf.if %a {\n}'],
    'k.mlir:4:1: scf.if has a condition that depends on uninitialised memory from the memref.alloc of line 2',
  ],
  [
    'undefined-value',
    ['%a = arith.shli %one, %n : i32', '%b = arith.index_cast %a : i32 to index', row('v', '%b', '%c1')],
    'has an offset that depends on poison from the arith.shli of line 3',
  ],
  ['undefined-value', ['%a = arith.divsi %one, %junk : i32'], 'has a divisor that depends on'],
  [
    'ownership',
    ['memref.dealloc %temp : memref<4xi32>', '%a = memref.load %temp[%c0] : memref<4xi32>'],
    'which was freed',
  ],
  [
    'ownership',
    [
      '%t = tensor.empty() : tensor<i32>',
      '%b = bufferization.to_buffer %t read_only : tensor<i32> to memref<i32>',
      'memref.store %n, %b[] : memref<i32>',
    ],
    'read_only',
  ],
  ['assertion', ['%a = arith.constant false', 'cf.assert %a, "too small"'], 'cf.assert fails: too small'],
  ['assumption', ['%a = arith.constant false', 'llvm.intr.assume %a : i1'], 'assumes what is false'],
  ['unsupported', ['tts.store %p, %n : !tts.what'], 'k.mlir:3:1: tts.store cannot be interpreted'],
  ['budget', ['scf.for %i = %c0 to %c1 step %c0 {\n}'], 'k.mlir:3:1: scf.for goes beyond the limit of 1000 steps'],
])('a fault of the kind %s (%#)', (kind, lines, message) => {
  const fault = faultOf(() => run(lines, { maxSteps: 1000 }));
  expect([fault.kind, fault.message]).toEqual([kind, expect.stringContaining(message)]);
});

test('a view may reach outside its buffer, and a loop of negative size is empty', () => {
  const lines = [row('v', '%c-1', '%c4', '%c4'), `memref.store %n, %v[%c1] : ${ROW}`, row('w', '%c0', '%c-1')];
  expect(contentsOf(run([...lines, `linalg.fill ins(%n : i32) outs(%w : ${ROW})`]))).toEqual([
    10, 11, 12, -1, 14, 15, 16, 17,
  ]);
});

test('without the check of views, an index is only a part of an address', () => {
  const lines = [row('v', '%c4', '%c1', '%c-1'), `%a = memref.load %v[%c2] : ${ROW}`, keep('%a')];
  expect(contentsOf(run(lines, { checkViews: false }))[0]).toBe(12);
});

test('a counter wraps', () => {
  const lines = ['%from = arith.constant 100 : i8 %to = arith.constant 127 : i8 %by = arith.constant 57 : i8'];
  const loop = `%count = scf.for %i = %from to %to step %by iter_args(%k = %zero) -> i32 : i8 {
    %next = arith.addi %k, %one : i32
    scf.yield %next : i32
  }`;
  // The least k with 100 + 57k = 127 (mod 256) is 243.
  expect(contentsOf(run([...lines, loop, keep('%count')]))[0]).toBe(243);
});

describe('what is left undefined', () => {
  const causeOf = (lines, options = {}) =>
    run([...lines, keep('%a')], options).undefinedElements.map(
      ({ cause, madeBy }) => `${cause} ${madeBy.origin.name}`,
    )[0];
  const TENSOR = 'tensor<4xi32>';
  const filled = (name, into) => `%${name} = linalg.fill ins(%n : i32) outs(%${into} : ${TENSOR}) -> ${TENSOR}`;
  const lent = (words) => [
    'linalg.fill ins(%one : i32) outs(%temp : memref<4xi32>)',
    `%t = bufferization.to_tensor %temp ${words} : memref<4xi32> to ${TENSOR}`,
    filled('u', 't'),
  ];
  const exposed = [
    `%e = tensor.empty() : ${TENSOR}`,
    filled('t', 'e'),
    `%b = bufferization.to_buffer %t read_only : ${TENSOR} to memref<4xi32>`,
  ];

  test.each([
    [['%a = arith.addi %junk, %one : i32'], 'uninitialised memref.alloc'],
    [
      [
        `%t = tensor.empty() : ${TENSOR}`,
        `%u = arith.addi %t, %t : ${TENSOR}`,
        `%a = tensor.extract %u[%c1] : ${TENSOR}`,
      ],
      'uninitialised tensor.empty',
    ],
    [['%a = arith.andi %junk, %zero : i32'], undefined],
    [['%a = arith.ori %n, %junk : i32'], undefined],
    [['%no = arith.constant false', '%a = arith.select %no, %junk, %one : i32'], undefined],
    [['%b = ub.poison : i32', '%a = arith.andi %b, %zero : i32'], 'poison ub.poison'],
    [['%a = arith.subi %least, %one : i32'], undefined],
    [['%a = arith.subi %least, %one overflow<nsw> : i32'], 'poison arith.subi'],
    [['%a = arith.subi %least, %one overflow<nuw> : i32'], undefined],
    [['%a = arith.addi %n, %one overflow<nuw> : i32'], 'poison arith.addi'],
    [['%a = arith.shli %n, %one overflow<nsw> : i32'], undefined],
    [['%a = arith.shli %n, %one overflow<nuw> : i32'], 'poison arith.shli'],
    [['%a = arith.shrsi %n, %one exact : i32'], 'poison arith.shrsi'],
    [['%a = arith.divui %one, %n exact : i32'], 'poison arith.divui'],
    [['%b = arith.trunci %n overflow<nuw> : i32 to i8', '%a = arith.extsi %b : i8 to i32'], 'poison arith.trunci'],
    [['%f = arith.constant -0.5 : f32', '%a = arith.fptoui %f : f32 to i32'], undefined],
    [['%f = arith.constant 2147483648.0 : f32', '%a = arith.fptosi %f : f32 to i32'], 'poison arith.fptosi'],
    [
      [
        '%f = arith.constant 0.0 : f32',
        '%g = arith.divf %f, %f fastmath<nnan> : f32',
        '%a = arith.bitcast %g : f32 to i32',
      ],
      'poison arith.divf',
    ],
    [[...lent('restrict writable'), '%a = memref.load %temp[%c0] : memref<4xi32>'], 'bufferization linalg.fill'],
    [[...lent('restrict writable'), `%a = tensor.extract %t[%c0] : ${TENSOR}`], undefined],
    [[...lent('restrict'), '%a = memref.load %temp[%c0] : memref<4xi32>'], undefined],
    [[...exposed, '%a = memref.load %b[%c0] : memref<4xi32>'], undefined],
    [[...exposed, filled('u', 'e'), '%a = memref.load %b[%c0] : memref<4xi32>'], 'bufferization linalg.fill'],
  ])('%j gives %s', (lines, cause) => {
    expect(causeOf(lines)).toBe(cause);
  });

  test('stays so when it is read back, until it is overwritten', () => {
    const moved = [
      keep('%junk'),
      '%a = memref.load %all[%c0] : memref<?xi32>',
      'memref.store %a, %all[%c2] : memref<?xi32>',
      keep('%n'),
    ];
    const left = run(moved).undefinedElements;
    expect(left.map(({ pointer, element, storedBy }) => [pointer.buffer, element, storedBy.origin.place.line])).toEqual(
      [['p', 2n, 5]],
    );
  });

  test('can be given a value', () => {
    const ran = run([keep('%junk')], { uninitialised: 5n });
    expect([contentsOf(ran)[0], ran.undefinedElements]).toEqual([5, []]);
  });
});

describe('the observer', () => {
  const copying = [
    '%at = arith.index_cast %x : i32 to index',
    row('from', '%at', '%c2', '%c4'),
    row('to', '%c2', '%c2'),
    `scf.for %i = %c0 to %c2 step %c1 {\nmemref.copy %from, %to : ${ROW} to ${ROW}\n}`,
  ];
  const eventsOf = (lines, options = {}, launch = {}) => {
    const events = [];
    const access = ({ kind, op, pointer, element, index, value, programId, iterations }) =>
      void events.push(
        `${op.origin.place.line} (${programId}) [${iterations}] ${kind} ${pointer.buffer}[${element}] at ${index}: ${value}`,
      );
    run(lines, { observer: { access }, ...options }, launch);
    return events;
  };

  test('sees each access of the programs that were asked for', () => {
    const trip = (at) => [
      `7 (1,0,0) [${at}] read p[1] at 0: undefined`,
      `7 (1,0,0) [${at}] write p[2] at 0: 11`,
      `7 (1,0,0) [${at}] read p[5] at 1: undefined`,
      `7 (1,0,0) [${at}] write p[3] at 1: 15`,
    ];
    expect(eventsOf(copying, { programs: [[1]] }, { grid: [2 ** 30] })).toEqual([...trip(0), ...trip(1)]);
  });

  test('sees a read where a tensor is used, and only of the elements that are', () => {
    const lines = [
      '%t = bufferization.to_tensor %all restrict : memref<?xi32> to tensor<?xi32>',
      '%a = tensor.extract %t[%c4] : tensor<?xi32>',
    ];
    expect(eventsOf(lines)).toEqual(['4 (0,0,0) [] read p[4] at 4: undefined']);
  });

  test('can end the run before a write', () => {
    const ran = run(copying, { observer: { access: ({ kind }) => (kind === 'write' ? 'stop' : undefined) } });
    expect([ran.wasStopped, contentsOf(ran)[2]]).toEqual([true, 12]);
  });
});

test('a buffer with no size is reached at any offset', () => {
  const far = 2n ** 60n + 1n;
  const lines = [
    `%far = arith.constant ${far} : index`,
    '%a = memref.load %all[%far] : memref<?xi32>',
    'memref.store %n, %all[%far] : memref<?xi32>',
    keep('%a'),
  ];
  const { memory } = run(lines, {}, { buffers: {} });
  const at = (index) => memory.load({ buffer: 'p', bytes: 4n * index }, { kind: 'int', width: 32 });
  expect([at(0n), at(far), at(far + 1n)]).toEqual([1n, -1n, 2n]);
});

test('what is printed', () => {
  let printed = '';
  const lines = [
    '%u = builtin.unrealized_conversion_cast %n : i32 to ui32',
    'vector.print str "n: "',
    'vector.print %n : i32',
    'vector.print %u : ui32',
  ];
  run(lines, { print: (text) => (printed += text) });
  expect(printed).toBe('n: -1\n4294967295\n');
});
