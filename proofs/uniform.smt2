; A value that varies along no dimension holds its first lane everywhere.
(declare-const i Int)
(declare-const j Int)
(declare-fun value (Int Int) Int)

(define-fun premises () Bool
  (and (= (value i j) (value 0 j))
       (= (value 0 j) (value 0 0))))

(define-fun claim () Bool
  (= (value i j) (value 0 0)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
