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
%r = scf.for %k = %z to %two step %one iter_args(%q = %n) -> (i32) : i32 {
%d = arith.divui %two, %q : i32
memref.store %d, %t[%c0] : memref<4xi32>
%a = arith.muli %q, %q : i32
%s = arith.addi %a, %one : i32
scf.yield %s : i32
}
%v = arith.divui %two, %r : i32
memref.store %v, %ys[%c0] : memref<4xi32, strided<[?], offset: ?>>
  return
}