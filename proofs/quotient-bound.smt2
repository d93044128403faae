; An index below divisor * count has a quotient below count.
(declare-const divisor Int)
(declare-const count Int)
(declare-const q Int)
(declare-const r Int)
(declare-const beyond Int)

(define-fun premises () Bool
  (and (= q (+ count beyond))
       (<= 0 r (- divisor 1))
       (< (+ (* q divisor) r) (* divisor count))))

(define-fun claim () Bool
  (< q count))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
