; A form that fits and is not negative is also the unsigned value, so extending by zeros keeps it.
(declare-const half Int)
(declare-const value Int)
(declare-const form Int)
(declare-const k Int)

(define-fun premises () Bool
  (and (> half 0)
       (<= (- half) value (- half 1))
       (= value (+ form (* k 2 half)))
       (<= 0 form (- half 1))))

(define-fun claim () Bool
  (= (ite (< value 0) (+ value (* 2 half)) value) form))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
