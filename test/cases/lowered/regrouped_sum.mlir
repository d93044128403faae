func.func @k(%x: memref<*xf32>, %y: memref<*xf32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %xs = memref.reinterpret_cast %x to offset: [0], sizes: [4], strides: [1] : memref<*xf32> to memref<4xf32>
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xf32> to memref<4xf32>
  %a = memref.load %xs[%c0] : memref<4xf32>
  %b = memref.load %xs[%c1] : memref<4xf32>
  %c = arith.sitofp %n : i32 to f32
  %both = tensor.from_elements %a, %b : tensor<2xf32>
  %start = tensor.from_elements %c : tensor<f32>
  %s = linalg.reduce { arith.addf } ins(%both : tensor<2xf32>) outs(%start : tensor<f32>) dimensions = [0]
  %r = tensor.extract %s[] : tensor<f32>
  memref.store %r, %ys[%c0] : memref<4xf32>
  return
}
