; For a dividend that is not negative and a positive divisor, the truncating quotient q is the floor, q + jump.
(declare-const x Int)
(declare-const m Int)
(declare-const q Int)
(declare-const r Int)
(declare-const jump Int)
(declare-const rest Int)

(define-fun premises () Bool
  (and (>= x 0)
       (> m 0)
       (= x (+ (* q m) r))
       (< (- m) r m)
       (ite (>= x 0) (>= r 0) (<= r 0))
       (= x (+ (* (+ q jump) m) rest))
       (<= 0 rest (- m 1))))

(define-fun claim () Bool
  (= jump 0))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
