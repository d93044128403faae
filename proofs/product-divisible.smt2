; A multiple of a multiple of c is a multiple of c.
(declare-const c Int)
(declare-const times Int)
(declare-const x Int)
(declare-const y Int)

(define-fun premises () Bool
  (and (> c 0)
       (= x (* times c))))

(define-fun claim () Bool
  (= (* x y) (* (* times y) c)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
