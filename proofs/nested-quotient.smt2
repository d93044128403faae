; Dividing by b and then by c is dividing by b * c: the two remainders add up to one below b * c.
(declare-const b Int)
(declare-const c Int)
(declare-const inner Int)
(declare-const outer Int)
(declare-const spare Int)

(define-fun premises () Bool
  (and (<= 0 inner (- b 1))
       (>= outer 0)
       (>= spare 0)
       (= c (+ outer 1 spare))))

(define-fun claim () Bool
  (<= 0 (+ (* outer b) inner) (- (* b c) 1)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
