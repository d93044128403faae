func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %c4 = arith.constant 4 : index
  %wide = arith.index_cast %n : i32 to index
  %most = arith.minsi %wide, %c4 : index
  %m = arith.maxsi %most, %c0 : index
  %xs = memref.reinterpret_cast %x to offset: [%c0], sizes: [4], strides: [%c1] : memref<*xi32> to memref<4xi32, strided<[?], offset: ?>>
  %ys = memref.reinterpret_cast %y to offset: [%c0], sizes: [4], strides: [%c1] : memref<*xi32> to memref<4xi32, strided<[?], offset: ?>>
  %t = memref.alloc() : memref<4xi32>
%z = arith.constant 0 : i32
%one = arith.constant 1 : i32
%two = arith.constant 2 : i32
memref.copy %xs, %t : memref<4xi32, strided<[?], offset: ?>> to memref<4xi32>
%u = memref.alloc() : memref<4xi32>
%v = bufferization.to_tensor %t restrict : memref<4xi32> to tensor<4xi32>
%start = arith.constant dense<0> : tensor<i32>
%r = linalg.generic {indexing_maps = [affine_map<(d)->(d)>, affine_map<(d)->()>], iterator_types = ["reduction"]} ins(%v : tensor<4xi32>) outs(%start : tensor<i32>) {
^bb0(%a: i32, %b: i32):
%i = linalg.index 0 : index
memref.store %b, %u[%i] : memref<4xi32>
%c = arith.addi %a, %b : i32
linalg.yield %c : i32
} -> tensor<i32>
%s = tensor.extract %r[] : tensor<i32>
%u0 = memref.load %u[%c0] : memref<4xi32>
%u1 = memref.load %u[%c1] : memref<4xi32>
%d = arith.subi %u1, %u0 : i32
%w = arith.addi %s, %d : i32
memref.store %w, %ys[%c0] : memref<4xi32, strided<[?], offset: ?>>
  return
}