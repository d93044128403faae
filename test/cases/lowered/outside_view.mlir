func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %t = memref.alloca() : memref<4xi32>
  %back = memref.reinterpret_cast %t to offset: [2], sizes: [2], strides: [-1] : memref<4xi32> to memref<2xi32, strided<[-1], offset: 2>>
  %i = arith.index_cast %gx : i32 to index
  memref.store %gx, %t[%c1] : memref<4xi32>
  memref.store %n, %back[%i] : memref<2xi32, strided<[-1], offset: 2>>
  %r = memref.load %t[%c1] : memref<4xi32>
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
