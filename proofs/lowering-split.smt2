; If a block wraps at most once from its reduced start, it counts up from there until the modulus, and then from 0.
(declare-const start Int)
(declare-const modulus Int)
(declare-const size Int)
(declare-const i Int)
(declare-const q Int)
(declare-const reduced Int)
(declare-const wraps Int)
(declare-const lane Int)

(define-fun premises () Bool
  (and (>= start 0)
       (> modulus 0)
       (= start (+ (* q modulus) reduced))
       (<= 0 reduced (- modulus 1))
       (<= (+ reduced size) (* 2 modulus))
       (<= 0 i (- size 1))
       (= (+ start i) (+ (* (+ q wraps) modulus) lane))
       (<= 0 lane (- modulus 1))))

(define-fun claim () Bool
  (= lane (ite (< i (- modulus reduced)) (+ reduced i) (- (+ reduced i) modulus))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
