; A step that varies by lane, but not by iteration, only changes how often it has been taken.
(declare-const period Int)
(declare-const anchor Int)
(declare-const drift Int)
(declare-const count Int)
(declare-const carried Int)
(declare-const k Int)
(declare-const sign Int)
(declare-const step Int)
(declare-const next Int)
(declare-const kNext Int)

(define-fun premises () Bool
  (and (> period 0)
       (or (= sign 1) (= sign (- 1)))
       (= carried (+ anchor drift (* count step) (* k period)))
       (= next (+ carried (* sign step) (* kNext period)))))

(define-fun claim () Bool
  (= next (+ anchor drift (* (+ count sign) step) (* (+ k kNext) period))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
