"""Prints JSON about every overload in Triton's libdevice.py: operands, and what others compute from them.

The references are the processor in each rounding mode, C's library in long double, mpmath, and Python's integers.
The one argument is how many random operands to add to the edge cases of each signature.
"""

import ctypes
import ctypes.util
import inspect
import itertools
import json
import math
import random
import re
import struct
import sys
import warnings
from unittest import mock

import mpmath
import numpy
from triton.language import core
from triton.language.extra.cuda import libdevice

mpmath.mp.prec = 120
warnings.simplefilter("ignore")
chance = random.Random(1)
libm = ctypes.CDLL(ctypes.util.find_library("m"))
NUMPY = {"f32": numpy.float32, "f64": numpy.float64}
inf, nan = math.inf, math.nan


def overloads():
    """Each symbol with its operand types and result type, as Triton's own functions pass them on."""
    found = {}

    def record(_library, _path, _operands, table, **_options):
        for operands, (symbol, result) in table.items():
            found[symbol] = [re.sub("p|u?int", lambda m: "i" * (m[0] != "p"), t.name) for t in (*operands, result)]
        return mock.Mock()

    with mock.patch.object(core, "extern_elementwise", record):
        for function in vars(libdevice).values():
            if inspect.isfunction(function):
                function(*[None] * (len(inspect.signature(function).parameters) - 1), _semantic=mock.Mock())
    return found


def edges(kind):
    width = int(kind[1:])
    if kind[0] == "i":
        top = 2 ** (width - 1)
        return [0, 1, -1, 2, 3, -4, 40, 2**23, 2**24 + 1, -(2**24) - 1, top - 1, -top, 1 - top]
    info = numpy.finfo(NUMPY[kind])
    sizes = [0, info.smallest_subnormal, info.smallest_normal, 0.5, 1, 1 + info.eps, 1.5, 3, info.max, inf]
    return [nan, *(sign * float(size) for size in sizes for sign in (1, -1))]


def landmarks(kind):
    """Where some function of one operand changes its method, vanishes, overflows or saturates."""
    sizes = [2, 2.5, 12, 24, 25, 27, 35, 38, 89, 171, 171.6, 177.5, 712, 2.404825557695773, 3.8317059702075125]
    sizes += [2**31, 2**32, 2**63, 2**64, 1 - 2**-24, 1 - 2**-53, 2 - 2**-23]
    return [float(NUMPY[kind](sign * size)) for size in sizes for sign in (1, -1)] if kind in NUMPY else []


def any_value(kind):
    width = int(kind[1:])
    if kind[0] == "i":
        return signed(chance.getrandbits(chance.choice([3, 6, 11, width - 4, width])) * chance.choice([1, -1]), width)
    reach = chance.choice([1, 1, 2, 8, 30, 200, 2**34, None, None])
    if reach:
        return float(NUMPY[kind](chance.uniform(-reach, reach)))
    value = float(numpy.frombuffer(chance.randbytes(width // 8), NUMPY[kind])[0])
    return nan if math.isnan(value) else value


def operand_rows(kinds, count):
    rows = list(itertools.product(*map(edges, kinds)))
    rows = chance.sample(rows, min(len(rows), max(441, 4 * count)))
    rows += [(value,) for value in landmarks(kinds[0]) if len(kinds) == 1]
    rows += [tuple(map(any_value, kinds)) for _ in range(count)]
    if len(kinds) == 3 and kinds[0] in NUMPY:  # Products that all but cancel.
        rows += [(a, b, float(NUMPY[kinds[0]](-a * b))) for a, b, _ in rows[-count:]]
    if kinds[0] == "i32" and kinds[-1] in NUMPY:  # A Bessel function takes a step for each order.
        rows = [(n if n < 300 else n % 300, x) for n, x in rows]
    return rows


def signed(value, width):
    return (value + 2 ** (width - 1)) % 2**width - 2 ** (width - 1)


def from_c(name, result, operands, values):
    function = getattr(libm, name)
    function.restype, function.argtypes = result, operands
    return function(*values)


def in_mode(mode, compute):
    """The constants of fenv.h are x86's, or ARM's, which the other refuses."""
    choices = {"rn": [0], "rd": [0x400, 0x800000], "ru": [0x800, 0x400000], "rz": [0xC00, 0xC00000]}[mode]
    assert any(libm.fesetround(choice) == 0 for choice in choices)
    try:
        return compute()
    finally:
        libm.fesetround(0)


def to_integer(whole, kinds, is_unsigned):
    width = int(kinds[1][1:])
    if math.isnan(whole):  # As the PTX manual has it for cvt.
        return 0 if kinds == ["f32", "i32"] else 2 ** (width - 1)
    low = 0 if is_unsigned else -(2 ** (width - 1))
    return int(min(max(whole, low), low + 2**width - 1))


def rounded(stem, mode, kinds, values):
    source, _, target = stem.partition("2")
    if kinds[-1][0] == "i":
        whole = {"rn": numpy.rint, "rz": numpy.trunc, "rd": numpy.floor, "ru": numpy.ceil}[mode](values[0])
        return to_integer(float(whole), kinds, target[0] == "u")
    if kinds[0][0] == "i":
        # A long double holds any 64-bit integer, so that narrowing it is the only rounding.
        exact = numpy.longdouble(values[0] % 2 ** int(kinds[0][1:]) if source[0] == "u" else values[0])
        return in_mode(mode, lambda: NUMPY[kinds[1]](exact))
    if stem.startswith("fma"):
        kind = ctypes.c_float if stem == "fmaf" else ctypes.c_double
        return in_mode(mode, lambda: from_c(stem, kind, [kind] * 3, values))
    operations = {"add": numpy.add, "sub": numpy.subtract, "mul": numpy.multiply, "div": numpy.divide}
    operations |= {"rcp": numpy.reciprocal, "sqrt": numpy.sqrt, "ouble2float": numpy.float32}
    operands = [NUMPY[kinds[0]](value) for value in values]
    return in_mode(mode, lambda: operations[stem[1:]](*operands))


def permuted(x, y, selector):
    pool = struct.pack("<ii", x, y)
    return int.from_bytes(bytes(pool[selector >> shift & 7] for shift in (0, 4, 8, 12)), "little")


def recast(source, target):
    return lambda *values: struct.unpack(target, struct.pack(source, *values))[0]


def high_word(x):
    return recast("<q", "<d")(recast("<d", "<q")(x if not abs(x) < 2.0**-1022 else x * 0) & -(2**32))


def nearest_away(x):
    return from_c("round", ctypes.c_double, [ctypes.c_double], [x])


EXACT = {
    "abs|llabs": abs,
    "clz": lambda x: 32 - (x % 2**32).bit_length(),
    "clzll": lambda x: 64 - (x % 2**64).bit_length(),
    "popc": lambda x: (x % 2**32).bit_count(),
    "popcll": lambda x: (x % 2**64).bit_count(),
    "ffs|ffsll": lambda x: (x & -x).bit_length(),
    "brev": lambda x: int(f"{x % 2**32:032b}"[::-1], 2),
    "brevll": lambda x: int(f"{x % 2**64:064b}"[::-1], 2),
    "byte_perm": permuted,
    "u?mulhi": lambda x, y: x * y >> 32,
    "u?mul64hi": lambda x, y: x * y >> 64,
    "mul24": lambda x, y: signed(x, 24) * signed(y, 24),
    "umul24": lambda x, y: (x % 2**24) * (y % 2**24),
    "u?sad": lambda x, y, z: abs(x - y) + z,
    "u?hadd": lambda x, y: (x + y) >> 1,
    "u?rhadd": lambda x, y: (x + y + 1) >> 1,
    "int_as_float": recast("<i", "<f"),
    "uint_as_float": recast("<I", "<f"),
    "float_as_u?int": recast("<f", "<i"),
    "longlong_as_double": recast("<q", "<d"),
    "double_as_longlong": recast("<d", "<q"),
    "hiloint2double": lambda high, low: recast("<ii", "<d")(low, high),
    "double2hiint": recast("<d", "<4xi"),
    "double2loint": recast("<d", "<i4x"),
    "isnan[fd]": math.isnan,
    "isinf[fd]": math.isinf,
    "finitef|isfinited": math.isfinite,
    "signbit[fd]": numpy.signbit,
    "saturatef": lambda x: min(x, 1) if x > 0 else 0,
    "ilogbf?": lambda x: 2**31 - 1 if math.isinf(x) else math.frexp(x)[1] - 1 if abs(x) > 0 else -(2**31),
    "llrintf?": lambda x: to_integer(float(numpy.rint(x)), ["f64", "i64"], False),
    "llroundf?": lambda x: to_integer(nearest_away(x), ["f64", "i64"], False),
    "rcp64h": lambda x: high_word(numpy.reciprocal(high_word(x))),
    "fast_fdividef": lambda x, y: numpy.float32(x) / numpy.float32(y),
}
EXACT_IN_C = (
    "(fabs|floor|ceil|trunc|round|rint|nearbyint|copysign|nextafter|sqrt|fma|fmod|remainder|fdim|logb|ldexp|scalbn)f?"
)


def erfcinv(q):
    if not 0 < q < 2:
        return {0: inf, 2: -inf}.get(q, nan)
    if q > 1e-9:
        return mpmath.erfinv(1 - mpmath.mpf(q))
    return mpmath.findroot(lambda x: mpmath.log(mpmath.erfc(x) / q), math.sqrt(-math.log(q)))


def erfcx(x):
    if x > 1e20:
        return 1 / (mpmath.sqrt(mpmath.pi) * x)
    return inf if x < -30 else mpmath.exp(mpmath.mpf(x) ** 2) * mpmath.erfc(x)


def length(*sides):
    return inf if any(map(math.isinf, sides)) else mpmath.sqrt(sum(mpmath.mpf(side) ** 2 for side in sides))


def inverse(x):
    return 1 / mpmath.mpf(x) if x != 0 else math.copysign(inf, x)


def odd(function):
    return lambda x: math.copysign(1, x) * float(function(abs(x)))


BEYOND_C = {
    "erfinv": odd(lambda x: mpmath.erfinv(x) if x <= 1 else nan),
    "erfcinv": erfcinv,
    "erfcx": erfcx,
    "normcdf": lambda x: mpmath.ncdf(min(max(x, -99), 99)),
    "normcdfinv": lambda p: -mpmath.sqrt(2) * erfcinv(2 * p),
    "sinpi": odd(lambda x: mpmath.sinpi(x) if x < inf else nan),
    "cospi": lambda x: mpmath.cospi(x) if abs(x) < inf else nan,
    "cyl_bessel_i0": lambda x: mpmath.besseli(0, min(abs(x), 999)),
    "cyl_bessel_i1": odd(lambda x: mpmath.besseli(1, min(x, 999))),
    "rcbrt": odd(lambda x: inverse(mpmath.cbrt(x))),
    "rsqrt|frsqrt_rn": lambda x: nan if x < 0 else inverse(x and mpmath.sqrt(x)),
    "norm[34]d": length,
    "rhypot|rnorm[34]d": lambda *sides: inverse(length(*sides)),
}


def matching(table, name):
    return next((function for pattern, function in table.items() if re.fullmatch(pattern, name)), None)


def reference(name, kinds):
    """A function of the operands, and whether its result is the only right one."""
    if function := matching(EXACT, name):
        period = 2 ** int(kinds[0][1:])
        return (lambda *values: function(*(v % period for v in values))) if name[0] == "u" else function, True
    if re.search("_r[nzdu]$", name) and name != "frsqrt_rn":
        return lambda *values: rounded(name[:-3], name[-2:], kinds, values), True
    if re.fullmatch(EXACT_IN_C, name):
        types = [{"f32": ctypes.c_float, "f64": ctypes.c_double, "i32": ctypes.c_int}[kind] for kind in kinds]
        return lambda *values: from_c(name, types[-1], types[:-1], values), True
    stem = name.removeprefix("fast_").removesuffix("f" if kinds[-1] == "f32" else "")
    if function := matching(BEYOND_C, stem):
        return lambda *values: nan if len(values) == 1 and math.isnan(values[0]) else function(*values), "_rn" in name
    long = ctypes.c_longdouble
    if stem in ("jn", "yn"):  # CUDA has no negative orders.
        return lambda n, x: nan if n < 0 else from_c(f"{stem}l", long, [ctypes.c_int, long], [n, x]), False
    return lambda *values: from_c(f"{stem.replace('powi', 'pow')}l", long, [long] * len(values), values), False


def spelled(value, kind):
    """JSON has no 64-bit integers, infinities or NaNs."""
    return json.dumps(float(NUMPY[kind](float(value)))) if kind in NUMPY else str(signed(int(value), int(kind[1:])))


def describe(kinds, symbols, count):
    rows = operand_rows(kinds[:-1], count)
    functions = []
    for symbol in symbols:
        function, is_exact = reference(symbol.removeprefix("__nv_"), kinds)
        results = [spelled(function(*row), kinds[-1]) for row in rows]
        functions.append({"symbol": symbol, "isExact": is_exact, "results": results})
    operands = [[spelled(row[at], kind) for row in rows] for at, kind in enumerate(kinds[:-1])]
    return {"takes": kinds[:-1], "gives": kinds[-1], "operands": operands, "functions": functions}


if __name__ == "__main__":
    signatures = {}
    for symbol, kinds in overloads().items():
        signatures.setdefault(tuple(kinds), []).append(symbol)
    print(json.dumps([describe(list(kinds), symbols, int(sys.argv[1])) for kinds, symbols in signatures.items()]))
