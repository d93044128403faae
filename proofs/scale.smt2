; Multiplying by a uniform factor, or shifting left by its logarithm, is exact under wrapping.
; A machine value differs from its form by a multiple of the period 2^width. The claim names the result's multiple.
(declare-const period Int)
(declare-const formA Int)
(declare-const ka Int)
(declare-const factor Int)
(declare-const k Int)
(define-fun a () Int (+ formA (* ka period)))
(define-fun result () Int (+ (* a factor) (* k period)))

(define-fun premises () Bool
  (> period 0))

(define-fun claim () Bool
  (= result (+ (* factor formA) (* (+ (* ka factor) k) period))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
