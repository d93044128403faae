func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %huge = arith.constant 1.0e30 : f32
  %p = arith.fptosi %huge : f32 to i32
  %t = memref.alloca() : memref<4xi32>
  %view = memref.cast %t : memref<4xi32> to memref<?xi32>
  memref.store %p, %view[%c0] : memref<?xi32>
  %u = memref.load %t[%c0] : memref<4xi32>
  %test = arith.cmpi slt, %u, %n : i32
  scf.if %test {
    vector.print %n : i32
  }
  memref.store %n, %ys[%c0] : memref<4xi32>
  return
}
