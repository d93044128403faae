func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %kept = tensor.from_elements %n, %n : tensor<2xi32>
  %m = bufferization.to_buffer %kept read_only : tensor<2xi32> to memref<2xi32>
  %part = memref.subview %m[0] [1] [1] : memref<2xi32> to memref<1xi32, strided<[1]>>
  %lent = bufferization.to_tensor %part restrict writable : memref<1xi32, strided<[1]>> to tensor<1xi32>
  %other = tensor.insert %gx into %lent[%c0] : tensor<1xi32>
  %i = arith.index_castui %px : i32 to index
  %j = arith.minui %i, %c1 : index
  %r = tensor.extract %kept[%j] : tensor<2xi32>
  memref.store %r, %ys[%c0] : memref<4xi32>
  return
}
