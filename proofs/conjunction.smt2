; The conjunction of two masks has the conditions, the bounds and the rests of both.

(declare-const a Bool)
(declare-const conditionA Bool)
(declare-const boundA Bool)
(declare-const restA Bool)
(declare-const b Bool)
(declare-const conditionB Bool)
(declare-const boundB Bool)
(declare-const restB Bool)

(define-fun premises () Bool
  (and (= a (and conditionA boundA restA))
       (= b (and conditionB boundB restB))))

(define-fun claim () Bool
  (= (and a b) (and (and conditionA conditionB) (and boundA boundB) (and restA restB))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
