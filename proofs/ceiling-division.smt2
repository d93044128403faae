; A loop makes iteration k exactly if k is below cdiv(upper - lower, step). So does a grid of cdiv(n, BLOCK) programs.
(declare-const lower Int)
(declare-const upper Int)
(declare-const step Int)
(declare-const trips Int)
(declare-const r Int)
(declare-const k Int)
(declare-const beyond Int)

(define-fun premises () Bool
  (and (> step 0)
       (= k (+ trips beyond))
       (= (+ (- upper lower) (- step 1)) (+ (* trips step) r))
       (<= 0 r (- step 1))))

(define-fun claim () Bool
  (= (< (+ lower (* k step)) upper) (< k trips)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
