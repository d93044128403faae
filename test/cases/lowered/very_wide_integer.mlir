func.func @k(%x: memref<*xf64>, %y: memref<*xf64>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xf64> to memref<4xf64>
  %wide = arith.extsi %n : i32 to i512
  %one = arith.constant 1 : i512
  %by = arith.constant 256 : i512
  %huge = arith.shli %one, %by : i512
  %sum = arith.addi %wide, %huge : i512
  %r = arith.sitofp %sum : i512 to f64
  memref.store %r, %ys[%c0] : memref<4xf64>
  return
}
