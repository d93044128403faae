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
%c2 = arith.constant 2 : index
%acc = memref.alloc() : memref<1xi32>
memref.store %z, %acc[%c0] : memref<1xi32>
%e = scf.while (%a = %c0) : (index) -> index {
%go = arith.cmpi slt, %a, %c4 : index
scf.condition(%go) %a : index
} do {
^bb0(%b: index):
%v = memref.load %t[%b] : memref<4xi32>
%o = memref.load %acc[%c0] : memref<1xi32>
%s = arith.addi %o, %v : i32
memref.store %s, %acc[%c0] : memref<1xi32>
%nx = arith.addi %b, %c2 : index
%ny = arith.minsi %nx, %c4 : index
scf.yield %ny : index
}
%r = memref.load %acc[%c0] : memref<1xi32>
memref.store %r, %ys[%c0] : memref<4xi32, strided<[?], offset: ?>>
  return
}