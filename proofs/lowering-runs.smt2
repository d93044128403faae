; Within a run of (divisor - 1 - remainder) div slope + 1 lanes, the quotient stays and the remainder grows by the
; slope.
(declare-const x Int)
(declare-const divisor Int)
(declare-const q Int)
(declare-const r Int)
(declare-const slope Int)
(declare-const steps Int)
(declare-const left Int)
(declare-const j Int)
(declare-const spare Int)
(declare-const jump Int)
(declare-const rLater Int)

(define-fun premises () Bool
  (and (>= x 0)
       (> divisor 0)
       (> slope 0)
       (= x (+ (* q divisor) r))
       (<= 0 r (- divisor 1))
       (= (- divisor 1 r) (+ (* steps slope) left))
       (<= 0 left (- slope 1))
       (>= j 0)
       (>= spare 0)
       (= steps (+ j spare))
       (= (+ x (* slope j)) (+ (* (+ q jump) divisor) rLater))
       (<= 0 rLater (- divisor 1))))

(define-fun claim () Bool
  (and (= jump 0)
       (= rLater (+ r (* slope j)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
