; After k iterations, adding a fixed step and the iteration's own number gives k * step + k * (k - 1) / 2.
; This is the step of the induction, with both sides doubled.
(declare-const k Int)
(declare-const step Int)
(declare-const total Int)

(define-fun premises () Bool
  (and (>= k 0)
       (= (* 2 total) (+ (* 2 k step) (* k (- k 1))))))

(define-fun claim () Bool
  (= (* 2 (+ total step k)) (+ (* 2 (+ k 1) step) (* (+ k 1) k))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
