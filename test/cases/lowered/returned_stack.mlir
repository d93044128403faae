func.func private @filled(%n: i32) -> memref<i32> {
  %t = memref.alloca() : memref<i32>
  memref.store %n, %t[] : memref<i32>
  return %t : memref<i32>
}
func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %t = func.call @filled(%n) : (i32) -> memref<i32>
  %r = memref.load %t[] : memref<i32>
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
