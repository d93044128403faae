; A uniform condition picks one of two forms, as a sum weighted by its indicator.
; A machine value differs from its form by a multiple of the period 2^width. The claim names the result's multiple.
(declare-const period Int)
(declare-const a Int)
(declare-const formA Int)
(declare-const ka Int)
(declare-const b Int)
(declare-const formB Int)
(declare-const kb Int)
(declare-const indicator Int)

(define-fun premises () Bool
  (and (> period 0)
       (= a (+ formA (* ka period)))
       (= b (+ formB (* kb period)))
       (<= 0 indicator 1)))

(define-fun claim () Bool
  (= (ite (= indicator 1) a b)
     (+ (* indicator formA) (* (- 1 indicator) formB) (* (ite (= indicator 1) ka kb) period))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
