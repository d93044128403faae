; A sequence that starts at or below a target and ends above it crosses the target between two neighbours. This is the
; step of an induction over its length: the crossing is the one found so far, or it is at the new element.
(declare-fun element (Int) Int)
(declare-const target Int)
(declare-const last Int)
(declare-const found Int)

(define-fun crosses ((at Int)) Bool (and (<= (element at) target) (< target (element (+ at 1)))))
(define-fun premises () Bool
  (and (>= last 0) (<= (element 0) target) (< target (element (+ last 1)))
       (=> (< target (element last)) (and (<= 0 found) (< found last) (crosses found)))))
(define-fun claim () Bool (or (crosses last) (and (<= 0 found) (< found last) (crosses found))))

(assert premises)
(check-sat)
(assert (not claim))
(check-sat)
