; Subtracting is exact under wrapping.
; A machine value differs from its form by a multiple of the period 2^width. The claim names the result's multiple.
(declare-const period Int)
(declare-const a Int)
(declare-const formA Int)
(declare-const ka Int)
(declare-const b Int)
(declare-const formB Int)
(declare-const kb Int)
(declare-const result Int)
(declare-const k Int)

(define-fun premises () Bool
  (and (> period 0)
       (= a (+ formA (* ka period)))
       (= b (+ formB (* kb period)))
       (= result (+ (- a b) (* k period)))))

(define-fun claim () Bool
  (= result (+ formA (* (- 1) formB) (* (+ (- ka kb) k) period))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
