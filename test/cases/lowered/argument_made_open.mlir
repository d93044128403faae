func.func private @put(%n: i32, %to: memref<4xi32, strided<[?]>>) {
  %c1 = arith.constant 1 : index
  memref.store %n, %to[%c1] : memref<4xi32, strided<[?]>>
  return
}
func.func @k(%x: memref<*xi32>, %y: memref<*xi32>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %fixed = memref.cast %y : memref<*xi32> to memref<4xi32, strided<[2]>>
  %open = memref.cast %fixed : memref<4xi32, strided<[2]>> to memref<4xi32, strided<[?]>>
  func.call @put(%n, %open) : (i32, memref<4xi32, strided<[?]>>) -> ()
  return
}
