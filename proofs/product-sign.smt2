; A product with a cofactor other than 0 is at least one factor away from 0.
(declare-const factor Int)
(declare-const cofactor Int)

(define-fun premises () Bool
  (>= factor 0))

(define-fun claim () Bool
  (and (=> (>= cofactor 1) (>= (* factor cofactor) factor))
       (=> (<= cofactor (- 1)) (<= (* factor cofactor) (- factor)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
