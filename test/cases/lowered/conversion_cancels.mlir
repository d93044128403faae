func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %huge = arith.constant 1.0e30 : f32
  %p = arith.fptosi %huge : f32 to i32
  %zero = arith.constant 0 : i32
  %low = arith.minsi %p, %zero : i32
  %high = arith.maxsi %p, %zero : i32
  %less = arith.subi %n, %low : i32
  %least = arith.subi %less, %high : i32
  %r = arith.addi %least, %p : i32
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
