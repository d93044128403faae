; Bounds on a factor bound a product linearly in its cofactor.
(declare-const low Int)
(declare-const factor Int)
(declare-const high Int)
(declare-const cofactor Int)

(define-fun premises () Bool
  (<= low factor high))

(define-fun claim () Bool
  (and (=> (>= cofactor 0) (<= (* low cofactor) (* factor cofactor) (* high cofactor)))
       (=> (<= cofactor 0) (<= (* high cofactor) (* factor cofactor) (* low cofactor)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
