; The lanes that meet constant + slope * i >= 0 begin at ceil(-constant / slope) for a positive slope, and end after
; floor(constant / -slope) for a negative one.
; Here size = |slope|, q = floor(constant / size), and i counts lanes from that edge.
(declare-const constant Int)
(declare-const size Int)
(declare-const i Int)
(declare-const q Int)
(declare-const r Int)

(define-fun premises () Bool
  (and (> size 0)
       (= constant (+ (* q size) r))
       (<= 0 r (- size 1))))

(define-fun claim () Bool
  (and (= (>= (+ constant (* size (- i q))) 0) (>= i 0))
       (= (>= (+ constant (* (- size) (+ q 1 i))) 0) (< i 0))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
