; A view that starts at the first enabled lane, with the form's strides, holds each enabled lane at its distance from
; there.
(declare-const offset Int)
(declare-const rowStride Int)
(declare-const columnStride Int)
(declare-const firstRow Int)
(declare-const firstColumn Int)
(declare-const row Int)
(declare-const column Int)

(define-fun premises () Bool
  (and (>= row firstRow 0)
       (>= column firstColumn 0)))

(define-fun claim () Bool
  (= (+ offset (* rowStride row) (* columnStride column))
     (+ (+ offset (* rowStride firstRow) (* columnStride firstColumn))
        (* rowStride (- row firstRow))
        (* columnStride (- column firstColumn)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
