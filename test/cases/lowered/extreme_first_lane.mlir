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
%max = arith.constant 2147483647 : i32
%min = arith.constant -2147483648 : i32
%l = scf.for %i = %c1 to %c4 step %c1 iter_args(%q = %max) -> (i32) {
%j = arith.subi %i, %c1 : index
%k = arith.index_cast %j : index to i32
%v = arith.addi %k, %min : i32
%s = arith.minsi %q, %v : i32
scf.yield %s : i32
}
%neg = arith.cmpi slt, %l, %z : i32
scf.if %neg {
scf.for %i = %c0 to %c4 step %c1 {
%k = arith.index_cast %i : index to i32
%w = arith.maxsi %k, %one : i32
memref.store %w, %ys[%i] : memref<4xi32, strided<[?], offset: ?>>
}
} else {
scf.for %i = %c0 to %c4 step %c1 {
%k = arith.index_cast %i : index to i32
memref.store %k, %ys[%i] : memref<4xi32, strided<[?], offset: ?>>
}
}
  return
}