; Below a bound that is not negative, an unsigned comparison is a signed one with a lower bound of 0.
(declare-const half Int)
(declare-const low Int)
(declare-const high Int)
(declare-const gap Int)

(define-fun premises () Bool
  (and (<= (- half) low (- half 1))
       (<= 0 high (- half 1))
       (<= 0 gap 1)))

(define-fun claim () Bool
  (= (<= (+ (ite (< low 0) (+ low (* 2 half)) low) gap) (ite (< high 0) (+ high (* 2 half)) high))
     (and (>= low 0) (<= (+ low gap) high))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
