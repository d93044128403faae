; triton-shared's side-by-side pieces are right if the column stride is 1, the offset outside the modulo is a multiple
; of the modulus and not negative, the start is reduced, and two pieces cover the block.
(declare-const times Int)
(declare-const start Int)
(declare-const modulus Int)
(declare-const columns Int)
(declare-const j Int)
(declare-const jump Int)
(declare-const x Int)
(declare-const first Int)
(declare-const qColumn Int)
(declare-const column Int)

(define-fun premises () Bool
  (and (>= times 0)
       (<= 0 start (- modulus 1))
       (<= (+ start columns) (* 2 modulus))
       (<= 0 j (- columns 1))
       (= (+ (* times modulus) start) (+ (* (+ times jump) modulus) x))
       (<= 0 x (- modulus 1))
       (= first (- (ite (< (+ x columns) modulus) (+ x columns) modulus) x))
       (= (+ start j) (+ (* qColumn modulus) column))
       (<= 0 column (- modulus 1))))

(define-fun claim () Bool
  (and (= x start)
       (>= first 0)
       (= column (ite (< j first) (+ start j) (- j first)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
