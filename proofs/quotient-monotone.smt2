; A number whose multiple stays below a bound is at most the bound's quotient. So dividing keeps an order.
(declare-const divisor Int)
(declare-const x Int)
(declare-const bound Int)
(declare-const q Int)
(declare-const r Int)
(declare-const beyond Int)

(define-fun premises () Bool
  (and (> divisor 0)
       (= x (+ q beyond))
       (= bound (+ (* q divisor) r))
       (<= 0 r (- divisor 1))
       (<= (* x divisor) bound)))

(define-fun claim () Bool
  (<= x q))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
