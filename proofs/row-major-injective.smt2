; row * N + column names each element once, for columns below N. Two instances of product-sign give it.
(declare-const N Int)
(declare-const row Int)
(declare-const column Int)
(declare-const otherRow Int)
(declare-const otherColumn Int)

(define-fun premises () Bool
  (and (<= 0 column (- N 1))
       (<= 0 otherColumn (- N 1))
       (= (+ (* row N) column) (+ (* otherRow N) otherColumn))))

(define-fun claim () Bool
  (and (= row otherRow)
       (= column otherColumn)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
