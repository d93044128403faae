; A form that fits the signed range is the signed value, so extending the sign keeps it.
; The period is 2 * half.
(declare-const half Int)
(declare-const value Int)
(declare-const form Int)
(declare-const k Int)

(define-fun premises () Bool
  (and (> half 0)
       (<= (- half) value (- half 1))
       (= value (+ form (* k 2 half)))
       (<= (- half) form (- half 1))))

(define-fun claim () Bool
  (= value form))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
