func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %from = memref.cast %x : memref<*xi32> to memref<4xi32>
  %t = memref.alloc() : memref<4xi32>
  memref.copy %from, %t : memref<4xi32> to memref<4xi32>
  memref.copy %t, %ys : memref<4xi32> to memref<4xi32>
  return
}
