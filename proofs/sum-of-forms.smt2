; A weighted sum of forms has the weighted sum of their offsets, and of their strides term by term.
; A term that only one summand has gets stride 0 in the other.
(declare-const f Int)
(declare-const g Int)
(declare-const x Int)
(declare-const y Int)
(declare-const offsetA Int)
(declare-const fA Int)
(declare-const gA Int)
(declare-const offsetB Int)
(declare-const fB Int)
(declare-const gB Int)
(define-fun a () Int (+ offsetA (* fA f) (* gA g)))
(define-fun b () Int (+ offsetB (* fB f) (* gB g)))

(define-fun premises () Bool
  true)

(define-fun claim () Bool
  (= (+ (* x a) (* y b))
     (+ (+ (* x offsetA) (* y offsetB)) (* (+ (* x fA) (* y fB)) f) (* (+ (* x gA) (* y gB)) g))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
