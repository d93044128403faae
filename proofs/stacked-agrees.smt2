; triton-shared's stacked pieces are right if the offset outside the modulo lies in a row, the start is not past the
; modulus, and two pieces cover the block.
; The collapsed offset is rest + start * rowStride, and wrapPoint is its remainder by the row stride.
(declare-const rest Int)
(declare-const start Int)
(declare-const modulus Int)
(declare-const rowStride Int)
(declare-const rows Int)
(declare-const i Int)
(declare-const jump Int)
(declare-const wrapPoint Int)
(declare-const unclamped Int)
(declare-const left Int)
(declare-const first Int)
(declare-const qRow Int)
(declare-const row Int)

(define-fun premises () Bool
  (and (> modulus 0)
       (<= 0 rest (- rowStride 1))
       (<= 0 start modulus)
       (<= (+ start rows) (* 2 modulus))
       (<= 0 i (- rows 1))
       (= (+ rest (* start rowStride)) (+ (* (+ start jump) rowStride) wrapPoint))
       (<= 0 wrapPoint (- rowStride 1))
       (= (- (+ (* modulus rowStride) wrapPoint) (+ rest (* start rowStride))) (+ (* unclamped rowStride) left))
       (<= 0 left (- rowStride 1))
       (or (= first unclamped) (= first (ite (< rows unclamped) rows unclamped)))
       (= (+ start i) (+ (* qRow modulus) row))
       (<= 0 row (- modulus 1))))

(define-fun claim () Bool
  (and (= wrapPoint rest)
       (= unclamped (- modulus start))
       (>= first 0)
       (= row (ite (< i first) (+ start i) (- i first)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
