func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %t = memref.alloc() : memref<4xi32>
  linalg.fill ins(%n : i32) outs(%t : memref<4xi32>)
  %lent = bufferization.to_tensor %t restrict writable : memref<4xi32> to tensor<4xi32>
  %before = memref.load %t[%c0] : memref<4xi32>
  %other = linalg.fill ins(%gx : i32) outs(%lent : tensor<4xi32>) -> tensor<4xi32>
  %after = memref.load %t[%c0] : memref<4xi32>
  %g = tensor.extract %other[%c0] : tensor<4xi32>
  %none = arith.subi %g, %gx : i32
  %change = arith.subi %after, %before : i32
  %v = arith.addi %n, %change : i32
  %r = arith.addi %v, %none : i32
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
