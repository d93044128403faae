func.func @k(%x: memref<*xf32>, %y: memref<*xf16>, %n: i32, %gx: i32, %gy: i32, %gz: i32, %px: i32, %py: i32, %pz: i32) {
  %c0 = arith.constant 0 : index
  %xs = memref.reinterpret_cast %x to offset: [0], sizes: [4], strides: [1] : memref<*xf32> to memref<4xf32>
  %ys = memref.reinterpret_cast %y to offset: [0], sizes: [4], strides: [1] : memref<*xf16> to memref<4xf16>
  %a = memref.load %xs[%c0] : memref<4xf32>
  %r = arith.truncf %a toward_zero : f32 to f16
  memref.store %r, %ys[%c0] : memref<4xf16>
  return
}
