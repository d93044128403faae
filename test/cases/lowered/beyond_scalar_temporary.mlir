func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %t = memref.alloc() : memref<i32>
  memref.store %gx, %t[] : memref<i32>
  %wide = memref.reinterpret_cast %t to offset: [0], sizes: [2], strides: [1] : memref<i32> to memref<2xi32>
  memref.store %n, %wide[%c1] : memref<2xi32>
  %r = memref.load %t[] : memref<i32>
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
