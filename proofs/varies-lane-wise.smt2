; A lane-wise op, or a choice among incoming values, is the same in two lanes where all its operands are.
(declare-const i Int)
(declare-const j Int)
(declare-fun a (Int) Int)
(declare-fun b (Int) Int)
(declare-fun op (Int Int) Int)

(define-fun premises () Bool
  (and (= (a i) (a j))
       (= (b i) (b j))))

(define-fun claim () Bool
  (= (op (a i) (b i)) (op (a j) (b j))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
