; Dividing by b and then by c is dividing by b * c: the two remainders, inner < b and outer < c, add up to one below b
; * c.
(declare-const inner Int)
(declare-const outer Int)
(declare-const spareB Int)
(declare-const spareC Int)
(define-fun b () Int (+ inner 1 spareB))
(define-fun c () Int (+ outer 1 spareC))

(define-fun premises () Bool
  (and (>= inner 0)
       (>= outer 0)
       (>= spareB 0)
       (>= spareC 0)))

(define-fun claim () Bool
  (<= 0 (+ (* outer b) inner) (- (* b c) 1)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
