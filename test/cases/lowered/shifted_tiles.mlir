func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %c4 = arith.constant 4 : index
  %wide = arith.index_cast %n : i32 to index
  %most = arith.minsi %wide, %c4 : index
  %m = arith.maxsi %most, %c0 : index
  %xs = memref.reinterpret_cast %x to offset: [%c0], sizes: [8], strides: [%c1] : memref<*xi32> to memref<8xi32, strided<[?], offset: ?>>
  %ys = memref.reinterpret_cast %y to offset: [%c0], sizes: [8], strides: [%c1] : memref<*xi32> to memref<8xi32, strided<[?], offset: ?>>
  %t = memref.alloc() : memref<8xi32>
memref.copy %xs, %t : memref<8xi32, strided<[?], offset: ?>> to memref<8xi32>
%v = bufferization.to_tensor %t restrict : memref<8xi32> to tensor<8xi32>
%c2 = arith.constant 2 : index
%lo = arith.minsi %m, %c1 : index
%hi = arith.addi %lo, %c2 : index
%start = arith.constant dense<0> : tensor<i32>
%r = scf.for %k = %lo to %hi step %c1 iter_args(%q = %start) -> (tensor<i32>) {
%kk = arith.minsi %k, %c1 : index
%off = arith.muli %kk, %c4 : index
%p = tensor.extract_slice %v[%off] [4] [1] : tensor<8xi32> to tensor<4xi32>
%s = linalg.reduce ins(%p : tensor<4xi32>) outs(%q : tensor<i32>) dimensions = [0] (%a: i32, %b: i32) {
%c = arith.addi %a, %b : i32
linalg.yield %c : i32
}
scf.yield %s : tensor<i32>
}
%s = tensor.extract %r[] : tensor<i32>
memref.store %s, %ys[%c0] : memref<8xi32, strided<[?], offset: ?>>
  return
}