; With a low part smaller than the radix, radix * high + low is 0 only if both are, and has the sign of high.
(declare-const radix Int)
(declare-const high Int)
(declare-const low Int)

(define-fun premises () Bool
  (< (- radix) low radix))

(define-fun claim () Bool
  (and (= (= (+ (* radix high) low) 0) (and (= high 0) (= low 0)))
       (=> (>= low 0) (= (>= (+ (* radix high) low) 0) (>= high 0)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using smt)
