; Over all lanes, stride * term lies between its values at the term's two extremes. A guard sums these bounds.
(declare-const stride Int)
(declare-const term Int)
(declare-const least Int)
(declare-const greatest Int)

(define-fun premises () Bool
  (<= least term greatest))

(define-fun claim () Bool
  (<= (ite (>= stride 0) (* stride least) (* stride greatest))
      (* stride term)
      (ite (>= stride 0) (* stride greatest) (* stride least))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
