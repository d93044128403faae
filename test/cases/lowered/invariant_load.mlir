func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %xs = memref.reinterpret_cast %x to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xi32> to memref<4xi32>
  %index = memref.extract_aligned_pointer_as_index %y : memref<*xi32> -> index
  %address = arith.index_cast %index : index to i64
  %p = llvm.inttoptr %address : i64 to !llvm.ptr
  %a = llvm.load %p : !llvm.ptr -> i32
  %more = arith.addi %a, %n : i32
  memref.store %more, %xs[%c0] : memref<4xi32>
  %b = llvm.load %p invariant : !llvm.ptr -> i32
  memref.store %b, %ys[%c1] : memref<4xi32>
  return
}
