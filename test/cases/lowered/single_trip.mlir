func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %zero = arith.constant 0 : i32
  %one = arith.constant 1 : i32
  %step = arith.constant 7 : i32
  %r = scf.for %i = %zero to %one step %one iter_args(%a = %n) -> (i32) : i32 {
    %b = arith.addi %a, %step : i32
    scf.yield %b : i32
  }
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
