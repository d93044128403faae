; A factor that is not negative keeps an order.
(declare-const factor Int)
(declare-const small Int)
(declare-const large Int)

(define-fun premises () Bool
  (and (>= factor 0)
       (<= small large)))

(define-fun claim () Bool
  (<= (* factor small) (* factor large)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
