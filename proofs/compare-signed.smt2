; Comparing two linear forms that fit bounds the lane index. The gap is 1 for < and 0 for <=, and = is two of those.
(declare-const low Int)
(declare-const lowOffset Int)
(declare-const lowStride Int)
(declare-const high Int)
(declare-const highOffset Int)
(declare-const highStride Int)
(declare-const i Int)
(declare-const gap Int)

(define-fun premises () Bool
  (and (= low (+ lowOffset (* lowStride i)))
       (= high (+ highOffset (* highStride i)))
       (<= 0 gap 1)))

(define-fun claim () Bool
  (and (= (ite (= gap 1) (< low high) (<= low high))
          (>= (+ (- highOffset (+ lowOffset gap)) (* (- highStride lowStride) i)) 0))
       (= (= low high) (and (<= low high) (<= high low)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
