; Shifting a number that is not negative right by k, with or without its sign, divides it by 2^k.

(declare-const x (_ BitVec 64))
(declare-const k (_ BitVec 64))
(define-fun power () (_ BitVec 64) (bvshl (_ bv1 64) k))

(define-fun premises () Bool
  (and (bvsge x (_ bv0 64))
       (bvult k (_ bv63 64))))

(define-fun claim () Bool
  (and (= (bvashr x k) (bvlshr x k))
       (bvule (bvshl (bvlshr x k) k) x)
       (bvult (bvsub x (bvshl (bvlshr x k) k)) power)))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
