func.func @k(%x: memref<*xf32>, %y: memref<*xf32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %xs = memref.reinterpret_cast %x to offset: [0], sizes: [16], strides: [1] : memref<*xf32> to memref<16xf32>
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [16], strides: [1] : memref<*xf32> to memref<16xf32>
  %v = bufferization.to_tensor %xs restrict : memref<16xf32> to tensor<16xf32>
  %a = tensor.expand_shape %v [[0, 1]] output_shape [4, 4] : tensor<16xf32> into tensor<4x4xf32>
  %b = arith.constant dense<1.0> : tensor<4x4xf32>
  %zero = arith.constant dense<-0.0> : tensor<4x4xf32>
  %d = linalg.matmul ins(%a, %b : tensor<4x4xf32>, tensor<4x4xf32>) outs(%zero : tensor<4x4xf32>) -> tensor<4x4xf32>
  %r = tensor.collapse_shape %d [[0, 1]] : tensor<4x4xf32> into tensor<16xf32>
  bufferization.materialize_in_destination %r in writable %ys : (tensor<16xf32>, memref<16xf32>) -> ()
  return
}
