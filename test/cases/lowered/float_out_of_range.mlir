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
%f = arith.sitofp %n : i32 to f32
%q = arith.fptosi %f : f32 to i64
%p = arith.trunci %q : i64 to i8
%w = arith.extsi %p : i8 to i32
memref.store %w, %ys[%c0] : memref<4xi32, strided<[?], offset: ?>>
  return
}