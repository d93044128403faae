; For one index of an opaque dimension, the rest of the block is a strided view at that row's own offset.
(declare-const offset Int)
(declare-const rowStride Int)
(declare-const columnStride Int)
(declare-const row Int)
(declare-const firstColumn Int)
(declare-const column Int)
(declare-fun index (Int) Int)

(define-fun premises () Bool
  (>= column firstColumn 0))

(define-fun claim () Bool
  (= (+ offset (* rowStride (index row)) (* columnStride column))
     (+ (+ offset (* rowStride (index row)) (* columnStride firstColumn)) (* columnStride (- column firstColumn)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
