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
%k3 = arith.constant 3 : i32
%o3 = memref.atomic_rmw assign %k3, %ys[%c0] : (i32, memref<4xi32, strided<[?], offset: ?>>) -> i32
%k2 = arith.constant 2 : i32
%o2 = memref.atomic_rmw assign %k2, %ys[%c0] : (i32, memref<4xi32, strided<[?], offset: ?>>) -> i32
%k1 = arith.constant 1 : i32
%o1 = memref.atomic_rmw assign %k1, %ys[%c0] : (i32, memref<4xi32, strided<[?], offset: ?>>) -> i32
%k0 = arith.constant 0 : i32
%o0 = memref.atomic_rmw assign %k0, %ys[%c0] : (i32, memref<4xi32, strided<[?], offset: ?>>) -> i32
  return
}