; A value that varies along one dimension is a term of that dimension's index, with stride 1 and offset 0.
(declare-const i Int)
(declare-const j Int)
(declare-fun value (Int Int) Int)
(define-fun term ((index Int)) Int (value index 0))

(define-fun premises () Bool
  (= (value i j) (value i 0)))

(define-fun claim () Bool
  (= (value i j) (+ 0 (* 1 (term i)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
