/** The libdevice functions that have a portable meaning, by their name in C's math library or in libdevice. */
export const EXTERN_FUNCTIONS = {
  unary: (
    'acos acosh asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp10 exp2 expm1 fabs floor log log10 log1p ' +
    'log2 nearbyint rint round rsqrt sin sinh sqrt tan tanh trunc isnan isinf isfinite signbit abs popc clz llrint llround'
  ).split(' '),
  binary: 'atan2 copysign fmax fmin fmod hypot pow powi fdivide fadd fsub fmul'.split(' '),
  ternary: ['fma'],
};

/** The functions that round a float to an integer, and the op that rounds as they do. */
export const TO_INTEGER = new Map([
  ['llrint', 'math.roundeven'],
  ['llround', 'math.round'],
]);

const ARITIES = new Map(Object.values(EXTERN_FUNCTIONS).flatMap((names, at) => names.map((name) => [name, at + 1])));
const SYNONYMS = new Map(
  Object.entries({
    finite: 'isfinite',
    isfinited: 'isfinite',
    isnand: 'isnan',
    isinfd: 'isinf',
    signbitd: 'signbit',
    // The forms that round to nearest, as the plain operation does.
    ...Object.fromEntries(
      Object.entries({ add: 'fadd', sub: 'fsub', mul: 'fmul', div: 'fdivide', sqrt: 'sqrt', rsqrt: 'rsqrt' }).flatMap(
        ([stem, name]) => [`f${stem}_rn`, `d${stem}_rn`].map((symbol) => [symbol, name] as const),
      ),
    ),
    fmaf_rn: 'fma',
    fma_rn: 'fma',
    float2int_rn: 'llrint',
    float2ll_rn: 'llrint',
    double2int_rn: 'llrint',
    double2ll_rn: 'llrint',
  }).concat(Object.entries({ llabs: 'abs', popcll: 'popc', clzll: 'clz' })),
);
const VENDOR_SYMBOL = /^__(?:nv|imf|hmf|ocml)_(?:fast_)?(\w+?)(?:_f(?:16|32|64))?$/;

/** The portable function behind a symbol of `tt.extern_elementwise`, such as `exp2` for `__nv_exp2f`. */
export function externFunction(symbol: string, arity: number): string | undefined {
  const stem = VENDOR_SYMBOL.exec(symbol)?.[1];
  if (stem === undefined) return undefined;
  return [stem, stem.replace(/f$/, '')]
    .map((name) => SYNONYMS.get(name) ?? name)
    .find((name) => ARITIES.get(name) === arity);
}
