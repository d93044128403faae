; A range is its start plus one for each lane: if lane i is, then so is the next.
(declare-const start Int)
(declare-const i Int)
(declare-fun lane (Int) Int)

(define-fun premises () Bool
  (and (= (lane 0) start)
       (= (lane (+ i 1)) (+ (lane i) 1))
       (>= i 0)
       (or (= i 0) (= (lane i) (+ start i)))))

(define-fun claim () Bool
  (= (lane (+ i 1)) (+ start (* 1 (+ i 1)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
