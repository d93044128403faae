func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %both = tensor.from_elements %gx, %n : tensor<2xi32>
  %last = tensor.extract_slice %both[1] [1] [1] : tensor<2xi32> to tensor<1xi32>
  %m = bufferization.to_buffer %last read_only : tensor<1xi32> to memref<1xi32, strided<[?], offset: ?>>
  %first = memref.reinterpret_cast %m to offset: [0], sizes: [1], strides: [1] : memref<1xi32, strided<[?], offset: ?>> to memref<1xi32>
  %r = memref.load %first[%c0] : memref<1xi32>
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
