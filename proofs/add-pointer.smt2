; Adding an offset whose form fits adds that form to the pointer's count of elements, whatever their size.
(declare-const half Int)
(declare-const value Int)
(declare-const form Int)
(declare-const k Int)
(declare-const base Int)
(declare-const size Int)
(declare-const count Int)

(define-fun premises () Bool
  (and (> half 0)
       (<= (- half) value (- half 1))
       (= value (+ form (* k 2 half)))
       (<= (- half) form (- half 1))
       (> size 0)))

(define-fun claim () Bool
  (= (+ (+ base (* size count)) (* size value)) (+ base (* size (+ count form)))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
