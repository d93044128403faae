/**
 * A kernel of about as many lines as asked for, as an unrolled loop gives it: each step moves a pointer and an index
 * on from the step before, loads and stores under masks of its own, and adds to one long chain of floats.
 */
export function longKernel(lines) {
  const [ints, floats, pointers] = ['i32', 'f32', '!tt.ptr<f32>'].map((element) => `tensor<16x${element}>`);
  const steps = Array.from({ length: Math.round(lines / 12) }, (_, at) => {
    const [before, now] = [at, at + 1];
    return `
  %step${now} = arith.constant dense<${16 * (1 + (at % 7))}> : ${ints}
  %at${now} = arith.addi %at${before}, %step${now} : ${ints}
  %live${now} = arith.cmpi slt, %at${now}, %ns : ${ints}
  %x${now} = tt.addptr %x${before}, %step${now} : ${pointers}, ${ints}
  %a${now} = tt.load %x${now}, %live${now}, %sum0 : ${pointers}
  %wrapped${now} = arith.remsi %at${now}, %ms : ${ints}
  %y${now} = tt.addptr %ys, %wrapped${now} : ${pointers}, ${ints}
  %b${now} = tt.load %y${now} : ${pointers}
  %product${now} = arith.mulf %a${now}, %b${now} : ${floats}
  %sum${now} = arith.addf %sum${before}, %product${now} : ${floats}
  %out${now} = tt.addptr %outs, %at${now} : ${pointers}, ${ints}
  tt.store %out${now}, %sum${now}, %live${now} : ${pointers}`;
  });
  return `tt.func public @long(%x: !tt.ptr<f32>, %y: !tt.ptr<f32>, %out: !tt.ptr<f32>, %first: i32, %n: i32, %m: i32) {
  %lanes = tt.make_range {start = 0 : i32, end = 16 : i32} : ${ints}
  %firsts = tt.splat %first : i32 -> ${ints}
  %at0 = arith.addi %firsts, %lanes : ${ints}
  %ns = tt.splat %n : i32 -> ${ints}
  %ms = tt.splat %m : i32 -> ${ints}
  %xs = tt.splat %x : !tt.ptr<f32> -> ${pointers}
  %ys = tt.splat %y : !tt.ptr<f32> -> ${pointers}
  %outs = tt.splat %out : !tt.ptr<f32> -> ${pointers}
  %x0 = tt.addptr %xs, %at0 : ${pointers}, ${ints}
  %sum0 = arith.constant dense<0.0> : ${floats}${steps.join('')}
  tt.return
}
`;
}
