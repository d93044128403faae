func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c4 = arith.constant 4 : index
  %c8 = arith.constant 8 : index
  %xs = memref.reinterpret_cast %x to offset: [0], sizes: [8], strides: [1] : memref<*xi32> to memref<8xi32>
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [8], strides: [1] : memref<*xi32> to memref<8xi32>
  %v = bufferization.to_tensor %xs restrict : memref<8xi32> to tensor<8xi32>
  %least = arith.constant dense<-2147483648> : tensor<i32>
  %leastWide = arith.constant dense<-9223372036854775808> : tensor<i64>
  %r = scf.for %i = %c0 to %c8 step %c4 iter_args(%total = %least) -> (tensor<i32>) {
    %tile = tensor.extract_slice %v[%i] [4] [1] : tensor<8xi32> to tensor<4xi32>
    %e = tensor.empty() : tensor<4xi64>
    %wide = linalg.copy {cast = #linalg.type_fn<cast_unsigned>} ins(%tile : tensor<4xi32>) outs(%e : tensor<4xi64>) -> tensor<4xi64>
    %part = linalg.reduce { arith.maxsi } ins(%wide : tensor<4xi64>) outs(%leastWide : tensor<i64>) dimensions = [0]
    %next = linalg.generic {indexing_maps = [affine_map<() -> ()>, affine_map<() -> ()>], iterator_types = []} ins(%part : tensor<i64>) outs(%total : tensor<i32>) {
    ^bb0(%a: i64, %b: i32):
      %cut = arith.trunci %a : i64 to i32
      %c = arith.maxsi %b, %cut : i32
      linalg.yield %c : i32
    } -> tensor<i32>
    scf.yield %next : tensor<i32>
  }
  %s = tensor.extract %r[] : tensor<i32>
  memref.store %s, %ys[%c0] : memref<8xi32>
  return
}
