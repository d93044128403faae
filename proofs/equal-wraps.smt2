; Two numbers wrap to the same value just where their difference wraps to 0.
(declare-const half Int)
(declare-const a Int)
(declare-const b Int)
(declare-const gap Int)
; a, b and gap are the wrapped values. The periods taken from the first two, less those taken from their difference:
(declare-const periods Int)

(define-fun premises () Bool
  (and (<= (- half) a (- half 1))
       (<= (- half) b (- half 1))
       (<= (- half) gap (- half 1))
       (= gap (+ (- a b) (* 2 half periods)))))

(define-fun claim () Bool
  (= (= a b) (= gap 0)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using smt)
