; Truncating keeps a form, because the narrow period divides the wide one.
(declare-const narrow Int)
(declare-const times Int)
(declare-const wide Int)
(declare-const form Int)
(declare-const kWide Int)
(declare-const result Int)
(declare-const k Int)

(define-fun premises () Bool
  (and (> narrow 0)
       (> times 0)
       (= wide (+ form (* kWide times narrow)))
       (= result (+ wide (* k narrow)))))

(define-fun claim () Bool
  (= result (+ form (* (+ (* kWide times) k) narrow))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
