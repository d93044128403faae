; Keeping the low k bits takes the remainder by 2^k: what is dropped is a multiple of 2^k, and what is kept is less.
; A narrower number that is not negative is the same at 64 bits.

(declare-const x (_ BitVec 64))
(declare-const k (_ BitVec 64))
(define-fun power () (_ BitVec 64) (bvshl (_ bv1 64) k))

(define-fun premises () Bool
  (and (bvsge x (_ bv0 64))
       (bvult k (_ bv63 64))))

(define-fun claim () Bool
  (and (bvult (bvand x (bvsub power (_ bv1 64))) power)
       (= x (bvadd (bvshl (bvlshr x k) k) (bvand x (bvsub power (_ bv1 64)))))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
